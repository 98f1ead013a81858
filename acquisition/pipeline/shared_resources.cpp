#include "acquisition/pipeline/shared_resources.hpp"

#include <algorithm>

namespace driftd {

void SharedResources::shed_large_scratch() {
  constexpr std::uint32_t most_usual_scans = 10'000;
  demultiplexers_.shed_scratch_beyond(most_usual_scans);
}

std::shared_ptr<const LibraryIndex> SharedResources::index_of(Library library) {
  std::ranges::stable_sort(library.entries, {}, &LibraryEntry::mz);
  for (const auto& index : indexes_) {
    if (index->library() == library) return index;
  }
  constexpr std::size_t most_kept = 3;
  if (indexes_.size() == most_kept) indexes_.erase(indexes_.begin());
  return indexes_.emplace_back(std::make_shared<const LibraryIndex>(std::move(library)));
}

}  // namespace driftd
