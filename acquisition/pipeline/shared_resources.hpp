#pragma once

#include <memory>

#include "acquisition/demux/run_decoder.hpp"
#include "acquisition/identification/library_index.hpp"
#include "acquisition/identification/target_list.hpp"
#include "acquisition/ions/known_ions.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// The threads and the scratch space that all runs share. It carries nothing from one call to the
/// next that could change a result. One thread at a time may use it.
class SharedResources {
 public:
  /// The arguments are those of Workers.
  explicit SharedResources(std::size_t threads = 1, void (*prepare_thread)() = nullptr)
      : workers_(threads, prepare_thread) {}

  Workers& workers() { return workers_; }
  DemultiplexerCache& demultiplexers() { return demultiplexers_; }

  /// Gives back the scratch space that an unusually large frame has left.
  void shed_large_scratch();

  /// The last few are kept, since successive runs tend to bring the same ones.
  std::shared_ptr<const LibraryIndex> index_of(Library library);

  struct PreparedTargets {
    std::vector<Target> stated;
    TargetList list;
    KnownIons known;
  };
  /// Likewise for a run's targets. Valid until the next call.
  const PreparedTargets& prepared(const std::vector<Target>& targets, Polarity polarity,
                                  double tolerance_ppm);

  /// Where provisional results have their ions discovered. Empty for a full search each time.
  Background background;

 private:
  Workers workers_;
  DemultiplexerCache demultiplexers_{workers_};
  Libraries indexes_;
  std::vector<PreparedTargets> targets_;
};

}  // namespace driftd
