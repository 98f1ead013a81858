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
    /// Unknown takes both.
    Polarity polarity = Polarity::unknown;
  };
  /// In order of time.
  void for_each(const Choice& choice, const std::function<void(Frame)>& take) const;
  [[nodiscard]] bool has_any(const Choice& choice) const;

 private:
  /// The first frame from `index` on, and before `end`. With a `choice`, of its kind and polarity.
  [[nodiscard]] std::optional<Frame> frame_from(std::size_t& index, std::size_t end,
                                                const Choice* choice) const;
  /// The first entry of the choice's time, and the one after its last.
  [[nodiscard]] std::pair<std::size_t, std::size_t> entries_of(const Choice& choice) const;
  [[nodiscard]] std::size_t first_from(double time_s) const;

  const Store& store_;
  RunInfo info_;
  std::vector<JournalEntry> entries_;
};

}  // namespace driftd
