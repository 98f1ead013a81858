#include "acquisition/pipeline/shared_resources.hpp"

#include <algorithm>

namespace driftd {

Demultiplexer& SharedResources::demultiplexer(const std::string& sequence,
                                              const DemuxSettings& settings) {
  if (!demultiplexer_ || demultiplexer_->sequence().bits() != sequence ||
      settings != demux_settings_) {
    demultiplexer_ = std::make_unique<Demultiplexer>(Sequence(sequence), settings, workers_);
    demux_settings_ = settings;
  }
  return *demultiplexer_;
}

std::unique_ptr<PeakFinder> SharedResources::borrow_peak_finder() {
  const std::lock_guard lock(finders_mutex_);
  if (idle_finders_.empty()) return std::make_unique<PeakFinder>(workers_);
  auto finder = std::move(idle_finders_.back());
  idle_finders_.pop_back();
  return finder;
}

void SharedResources::give_back(std::unique_ptr<PeakFinder> finder) {
  const std::lock_guard lock(finders_mutex_);
  idle_finders_.push_back(std::move(finder));
}

void SharedResources::shed_large_scratch() {
  constexpr std::uint32_t most_usual_scans = 10'000;
  if (demultiplexer_ && demultiplexer_->scans() > most_usual_scans) demultiplexer_.reset();
  const std::lock_guard lock(finders_mutex_);
  for (const auto& finder : idle_finders_) finder->shed_scratch_beyond(most_usual_scans);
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
