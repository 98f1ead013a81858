#pragma once

#include <future>
#include <memory>

#include "acquisition/association/stepped_field.hpp"

namespace driftd {

/// Keeps a run's catalogue from one set of provisional results to the next, and from field to
/// field, so that a frame needs only to be measured.
class LiveCatalogue {
 public:
  /// What a discovery on these very steps gives. It takes no time if that has been done already.
  const MeasuredCatalogue& exact(const std::vector<FieldStep>& steps, const Tube& tube,
                                 const IonSearch& search);

  /// The ions that are known so far, measured in these steps. It hands a new discovery to
  /// `background` when that could show more, and adopts it at a later call. So the answer depends
  /// on timing, though no later answer of exact() does.
  const MeasuredCatalogue& latest(const std::vector<FieldStep>& steps, const Tube& tube,
                                  const IonSearch& search, const Background& background);

  /// Whether the last answer was exact.
  [[nodiscard]] bool is_exact() const { return exact_; }

 private:
  /// All that a discovery depends on, with the versions of the signals in place of themselves.
  struct Basis {
    Basis() = default;
    Basis(std::vector<FieldStep> all, const Tube& in, const IonSearch& search);

    std::vector<FieldStep> steps;
    Tube tube;
    std::size_t search_changes = 0;

    bool operator==(const Basis&) const = default;
  };
  void adopt_if_done();

  std::shared_ptr<MeasuredCatalogue> catalogue_;
  /// Of the catalogue's measurements, and whether it is that of its discovery too.
  Basis basis_;
  bool exact_ = false;

  /// Of the latest discovery that was begun.
  Basis begun_;
  /// A discovery that has not started is skipped once its task is no longer held here.
  std::shared_ptr<std::packaged_task<std::shared_ptr<MeasuredCatalogue>()>> task_;
  std::future<std::shared_ptr<MeasuredCatalogue>> pending_;
  /// Of all steps, at the last call of latest().
  double counts_ = 0;
};

}  // namespace driftd
