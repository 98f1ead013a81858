#include "acquisition/association/live_catalogue.hpp"

#include <algorithm>
#include <utility>

namespace driftd {
namespace {

// Signal to noise then grows by a tenth, which shows about a tenth more ions.
constexpr double rediscovery_growth = 1.2;
// Discovery takes about as long as summing and measuring frames that bring this part of the counts.
constexpr double foreground_share = 0.125;

double counts_of(const std::vector<FieldStep>& steps) {
  double counts = 0;
  for (const FieldStep& step : steps) counts += step.counts;
  return counts;
}

}  // namespace

LiveCatalogue::Basis::Basis(std::vector<FieldStep> all, const Tube& in, const IonSearch& search)
    : steps(std::move(all)), tube(in), search_changes(search.changes()) {
  for (FieldStep& step : steps) step.signal.reset();
}

void LiveCatalogue::adopt_if_done() {
  if (!task_ || pending_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return;
  task_.reset();
  catalogue_ = pending_.get();
  basis_ = begun_;
  exact_ = true;
}

const MeasuredCatalogue& LiveCatalogue::exact(const std::vector<FieldStep>& steps, const Tube& tube,
                                              const IonSearch& search) {
  const Basis basis(steps, tube, search);
  adopt_if_done();
  task_.reset();
  if (!exact_ || basis != basis_) {
    exact_ = false;
    catalogue_.reset();
    catalogue_ = std::make_shared<MeasuredCatalogue>(steps, tube, search);
    begun_ = basis_ = basis;
    exact_ = true;
  }
  return *catalogue_;
}

const MeasuredCatalogue& LiveCatalogue::latest(const std::vector<FieldStep>& steps,
                                               const Tube& tube, const IonSearch& search,
                                               const Background& background) {
  const double counts = counts_of(steps);
  const double fresh = counts - std::exchange(counts_, counts);
  // Without a field to go by, ions cannot be carried to another step.
  const bool elsewhere =
      catalogue_ && steps[0].field == FieldPoint{} && steps[0].number != begun_.steps[0].number;
  if (!catalogue_ || elsewhere || (background.patient && fresh > foreground_share * counts))
    return exact(steps, tube, search);
  adopt_if_done();
  const Basis basis(steps, tube, search);
  if (!task_ && (counts > rediscovery_growth * counts_of(begun_.steps) ||
                 search.changes() != begun_.search_changes)) {
    begun_ = basis;
    // The copy of the search must not lean on the run's threads, which may be gone by then.
    const auto alone = std::make_shared<Workers>(1);
    task_ = std::make_shared<decltype(task_)::element_type>(
        [steps, tube, alone, own = IonSearch(search, *alone)] {
          return std::make_shared<MeasuredCatalogue>(steps, tube, own);
        });
    pending_ = task_->get_future();
    background.post([wanted = std::weak_ptr(task_)] {
      if (const auto task = wanted.lock()) (*task)();
    });
    adopt_if_done();
  }
  if (basis != basis_) {
    exact_ = false;
    basis_ = basis;
    catalogue_->remeasure(steps, tube, search.workers());
  }
  return *catalogue_;
}

}  // namespace driftd
