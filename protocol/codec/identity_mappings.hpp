#pragma once

// The mappings of library.proto.

#include "acquisition/identification/identity.hpp"
#include "acquisition/identification/trend.hpp"
#include "protocol/codec/mapping.hpp"

namespace driftd::mapping {

template <>
inline constexpr auto last_value<TrendForm> = TrendForm::sigmoid5;

DRIFTD_MAPPING(Candidate) {
  DRIFTD_SCALAR(name);
  DRIFTD_SCALAR(adduct);
  DRIFTD_SCALAR(library);
  DRIFTD_SCALAR(library_ccs_a2);
  DRIFTD_SCALAR(library_ccs_sd_a2);
  DRIFTD_SCALAR(mass_error_ppm);
  DRIFTD_SCALAR(mass_score);
  DRIFTD_OPTIONAL(ccs_error_percent);
  DRIFTD_SCALAR(ruled_out);
  DRIFTD_OPTIONAL_NESTED(retention);
}

DRIFTD_MAPPING(ClassMatch) {
  DRIFTD_SCALAR(name);
  DRIFTD_SCALAR(subclass);
  DRIFTD_SCALAR(distance_percent);
}

DRIFTD_MAPPING(Trend) {
  DRIFTD_SCALAR(name);
  DRIFTD_SCALAR(subclass);
  DRIFTD_SCALAR(form);
  DRIFTD_NESTED(coefficients);
  DRIFTD_NESTED(covariance);
  DRIFTD_SCALAR(points);
  DRIFTD_SCALAR(lowest_mz);
  DRIFTD_SCALAR(highest_mz);
  DRIFTD_SCALAR(relative_sd);
  DRIFTD_SCALAR(t_factor);
  DRIFTD_SCALAR(aicc);
  if constexpr (to_wire) {
    for (int step = 0; step <= 16; ++step) {
      const auto band =
          band_at(value, value.lowest_mz + (value.highest_mz - value.lowest_mz) * step / 16);
      wire.add_centre(static_cast<float>(band.centre));
      wire.add_confidence(static_cast<float>(band.confidence));
      wire.add_prediction(static_cast<float>(band.prediction));
    }
  }
}

}  // namespace driftd::mapping
