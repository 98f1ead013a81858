#pragma once

#include <memory>
#include <string>
#include <vector>

#include "acquisition/demux/demultiplexer.hpp"
#include "acquisition/identification/library.hpp"
#include "acquisition/peaks/peak_finder.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// The threads and the scratch space that all runs share. It carries nothing from one call to the
/// next that could change a result. One thread at a time may use it.
class SharedResources {
 public:
  /// Zero threads means one for each core.
  explicit SharedResources(std::size_t threads = 1) : workers_(threads), peak_finder_(workers_) {}

  Workers& workers() { return workers_; }

  /// Valid until the next call.
  Demultiplexer& demultiplexer(const std::string& sequence, const DemuxSettings& settings);

  PeakFinder& peak_finder() { return peak_finder_; }

  /// Gives back the scratch space that an unusually large frame has left.
  void shed_large_scratch();

  /// The last few are kept, since successive runs tend to bring the same ones.
  std::shared_ptr<const LibraryIndex> index_of(Library library);

 private:
  Workers workers_;
  PeakFinder peak_finder_;
  DemuxSettings demux_settings_;
  std::unique_ptr<Demultiplexer> demultiplexer_;
  Libraries indexes_;
};

}  // namespace driftd
