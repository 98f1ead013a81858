#pragma once

#include <functional>

#include "acquisition/run/run_info.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd {

/// The frames of one run in the journal, as far as it has got. Any failure is an Error.
class StoredFrames {
 public:
  /// `store` must outlive it.
  StoredFrames(const Store& store, const v1::Run& run);

  [[nodiscard]] const RunInfo& info() const { return info_; }

  struct Choice {
    FrameKind kind = FrameKind::precursor;
    /// The times at which the frames start. For each, 0 is no limit.
    double from_s = 0;
    double to_s = 0;
    /// If not 0, about this many: spread evenly, or the latest.
    std::size_t most = 0;
    bool latest = false;
  };
  /// In order of time.
  void for_each(const Choice& choice, const std::function<void(Frame)>& take) const;

 private:
  /// The first frame from `index` on, and before `end`, of that kind if one is given.
  [[nodiscard]] std::optional<Frame> frame_from(std::size_t& index, std::size_t end,
                                                std::optional<FrameKind> kind) const;
  [[nodiscard]] std::size_t first_from(double time_s) const;

  const Store& store_;
  RunInfo info_;
  std::vector<JournalEntry> entries_;
};

}  // namespace driftd
