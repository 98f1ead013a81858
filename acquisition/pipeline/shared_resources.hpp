#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "acquisition/demux/demultiplexer.hpp"
#include "acquisition/identification/library_index.hpp"
#include "acquisition/peaks/peak_finder.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// The threads and the scratch space that all runs share. It carries nothing from one call to the
/// next that could change a result. One thread at a time may use it, except where
/// a function says otherwise.
class SharedResources {
 public:
  /// Zero threads means one for each core.
  explicit SharedResources(std::size_t threads = 1) : workers_(threads) {}

  Workers& workers() { return workers_; }

  /// Valid until the next call.
  Demultiplexer& demultiplexer(const std::string& sequence, const DemuxSettings& settings);

  /// Any thread may borrow one, and gives it back so that its scratch space serves again.
  std::unique_ptr<PeakFinder> borrow_peak_finder();
  void give_back(std::unique_ptr<PeakFinder> finder);

  /// Gives back the scratch space that an unusually large frame has left.
  void shed_large_scratch();

  /// The last few are kept, since successive runs tend to bring the same ones.
  std::shared_ptr<const LibraryIndex> index_of(Library library);

 private:
  Workers workers_;
  std::mutex finders_mutex_;
  std::vector<std::unique_ptr<PeakFinder>> idle_finders_;
  DemuxSettings demux_settings_;
  std::unique_ptr<Demultiplexer> demultiplexer_;
  Libraries indexes_;
};

}  // namespace driftd
