#pragma once

#include <array>
#include <optional>
#include <vector>

#include "acquisition/ions/ion_search.hpp"

namespace driftd {

/// The ions of a sum that is still growing. They are sought again only when the frames, their
/// encoding or the known ions have changed. Every call must be given the same sum.
class SumIons {
 public:
  /// The arguments must outlive it.
  SumIons(RunDecoder& decoder, const IonSearch& search) : decoder_(decoder), search_(search) {}

  /// Begins the search on the other threads. It changes no answer. After this the sum may be
  /// closed.
  void start(FrameSum& sum);
  /// Blocks until they are found. Asking does not change any later answer.
  const std::vector<Ion>& get(FrameSum& sum);

 private:
  /// Decodes the sum anew, unless the latest search still holds.
  void renew(FrameSum& sum);
  void find();

  RunDecoder& decoder_;
  const IonSearch& search_;
  /// The frames, and the changes of the decoder and of the search, that the latest search had.
  std::array<std::size_t, 3> version_{};
  /// What is to be searched, and how. Empty once it has been.
  std::optional<std::pair<SummedFrames, IonSearch>> pending_;
  std::vector<Ion> ions_;
  /// Last, so that it has stopped before the rest goes.
  std::optional<Workers::Job> job_;
};

}  // namespace driftd
