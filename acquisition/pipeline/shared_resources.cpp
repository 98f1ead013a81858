#include "acquisition/pipeline/shared_resources.hpp"

#include <algorithm>

namespace driftd {

constexpr std::size_t most_kept = 3;

void SharedResources::shed_large_scratch() {
  constexpr std::uint32_t most_usual_scans = 10'000;
  demultiplexers_.shed_scratch_beyond(most_usual_scans);
}

std::shared_ptr<const LibraryIndex> SharedResources::index_of(Library library) {
  std::ranges::stable_sort(library.entries, {}, &LibraryEntry::mz);
  for (const auto& index : indexes_) {
    if (index->library() == library) return index;
  }
  if (indexes_.size() == most_kept) indexes_.erase(indexes_.begin());
  return indexes_.emplace_back(std::make_shared<const LibraryIndex>(std::move(library)));
}

const SharedResources::PreparedTargets& SharedResources::prepared(
    const std::vector<Target>& targets, Polarity polarity, double tolerance_ppm) {
  const auto same = std::ranges::find_if(targets_, [&](const PreparedTargets& one) {
    return one.known.polarity() == polarity && one.known.tolerance_ppm() == tolerance_ppm &&
           one.stated == targets;
  });
  if (same != targets_.end()) return *same;
  PreparedTargets fresh{targets, TargetList(polarity), KnownIons(tolerance_ppm, polarity)};
  fresh.list.add(targets);
  fresh.known.add_targets(fresh.list.ions());
  if (targets_.size() == most_kept) targets_.erase(targets_.begin());
  return targets_.emplace_back(std::move(fresh));
}

}  // namespace driftd
