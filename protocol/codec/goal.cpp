#include "protocol/codec/goal.hpp"

#include "protocol/codec/mapping.hpp"

namespace driftd {
namespace mapping {

template <>
inline constexpr auto last_value<TargetState> = TargetState::out_of_reach;

DRIFTD_MAPPING(TargetProgress) {
  DRIFTD_SCALAR(name);
  DRIFTD_SCALAR(state);
  DRIFTD_SCALAR(adduct);
  DRIFTD_SCALAR(ion_id);
  DRIFTD_OPTIONAL(ccs_a2);
  DRIFTD_OPTIONAL(ccs_percent);
  DRIFTD_OPTIONAL(needs_s);
  DRIFTD_OPTIONAL(headroom);
}

DRIFTD_MAPPING(Goal) {
  DRIFTD_SCALAR(ccs_percent);
  DRIFTD_SCALAR(frames);
  DRIFTD_SCALAR(frame);
  DRIFTD_SCALAR(step);
  DRIFTD_SCALAR(field_enough);
  DRIFTD_SCALAR(run_enough);
  DRIFTD_SCALAR(needs_s);
  DRIFTD_SCALAR(fields);
  DRIFTD_SCALAR(fields_wanted);
  DRIFTD_NESTED(targets);
}

}  // namespace mapping

v1::Goal to_wire(const Goal& value) {
  return mapping::written<v1::Goal>(value);
}

}  // namespace driftd
