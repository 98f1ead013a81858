#pragma once

#include <map>
#include <mutex>

#include "acquisition/live/ion_roster.hpp"
#include "storage/store/store.hpp"

namespace driftd {

/// Keeps the `ion_id` of every run's ions. An open run's roster is also in a file, so that it
/// outlasts a restart. That file is not synced: a cut in the power costs only the provisional ids.
/// Any thread may call it.
class IonNames {
 public:
  /// `store` must outlive it.
  explicit IonNames(const Store& store);

  /// For a run whose analysis has not finished. Otherwise it does nothing, and returns false.
  bool name(Results& results);
  /// For a new analysis of a finished run, whose ions keep the ids of its stored revisions.
  void name_again(std::vector<Results>& parts) const;
  /// Call it once the end of the run's analysis is stored.
  void forget(std::uint64_t run_id);

 private:
  [[nodiscard]] std::filesystem::path file_of(std::uint64_t run_id) const;

  const Store& store_;
  std::filesystem::path folder_;
  std::mutex mutex_;
  std::map<std::uint64_t, IonRoster> rosters_;
};

}  // namespace driftd
