#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "acquisition/association/field_sum.hpp"
#include "acquisition/association/path_score.hpp"
#include "acquisition/ions/ion_search.hpp"
#include "acquisition/run/stepped_fit.hpp"

namespace driftd {

struct FieldStep {
  std::uint32_t number = 0;
  FieldPoint field;
  std::shared_ptr<const Signal> signal;
  /// Changes whenever the signal does.
  std::size_t version = 0;
  /// Of all its frames. An ion's intensity follows them from field to field.
  double counts = 0;

  bool operator==(const FieldStep&) const = default;
};

/// One conformer of an ion, across the fields.
struct Track {
  /// As seen at its highest field, with the m/z and the counts of all.
  Ion ion;
  /// The number of that field's step.
  std::uint32_t step = 0;
  /// Empty if its arrival times lie on no line that an ion could have.
  std::optional<SteppedFit> fit;
};

/// The ions of one or more field steps, discovered on their sum and measured at each. It does
/// not hold on to their signals.
class MeasuredCatalogue {
 public:
  /// A single step needs no conditions.
  MeasuredCatalogue(std::vector<FieldStep> steps, const Tube& tube, const IonSearch& search);
  ~MeasuredCatalogue();
  MeasuredCatalogue(const MeasuredCatalogue&) = delete;
  MeasuredCatalogue& operator=(const MeasuredCatalogue&) = delete;

  /// Makes these its steps, and measures the same ions in each signal that it has not met. That
  /// takes a small part of the time of discovery.
  void remeasure(std::vector<FieldStep> steps, const Tube& tube, Workers& workers);

  /// Fits each ion's line. They come by m/z. One that most fields do not show is left out.
  [[nodiscard]] std::vector<Track> tracks(const Tube& tube, Workers& workers) const;
  /// Those that one of its steps shows, by m/z.
  [[nodiscard]] std::vector<Ion> ions_at(std::uint32_t step) const;

  /// One step, with its measurements.
  struct Field;

 private:
  /// Brings the field into line with the one on which the ions were discovered.
  void align(Field& field, const Tube& tube) const;

  std::vector<CatalogueEntry> entries_;
  /// Highest first.
  std::vector<Field> fields_;
  /// Of the highest field at the discovery, in whose scans the entries are.
  std::vector<Landmark> landmarks_;
  FieldPoint reference_;
  double reference_period_ms_ = 0;
};

}  // namespace driftd
