#pragma once

#include <deque>
#include <map>

#include "acquisition/run/run_info.hpp"
#include "storage/formats/uimf/reader.hpp"
#include "storage/formats/uimf/stamp.hpp"

namespace driftd::uimf {

/// A UIMF file that a DAQ is still writing. Looking at it never makes the writer wait.
class GrowingFile {
 public:
  struct Patience {
    /// A frame without its last scan is complete once a later frame has begun, and it has not grown
    /// for this long.
    double late_s = 12;
    /// The file is finished once it has not changed for this long.
    double quiet_s = 60;
  };

  /// `age_s` is how long ago the file last changed, at the time `now_s`.
  GrowingFile(std::filesystem::path path, Patience patience, double now_s, double age_s);

  /// Reads what is complete, if the writer leaves a gap in which that is safe. Throws a bad_file
  /// Error only for a file that is finished and cannot be read.
  void look(double now_s);

  /// Known once there is a complete frame.
  [[nodiscard]] const std::optional<RunInfo>& info() const { return info_; }
  /// The next complete frame that look() has read.
  std::optional<Frame> take();
  /// Every frame has been read.
  [[nodiscard]] bool finished() const { return finished_; }
  /// For how long the writer has left no gap.
  [[nodiscard]] double blocked_s(double now_s) const { return now_s - read_s_; }
  /// Whether it has gained scans since it was finished.
  [[nodiscard]] bool grew_again();

 private:
  struct Growth {
    std::int64_t rows = -1;
    double changed_s = 0;
  };

  void read(double now_s, bool quiet);

  std::filesystem::path path_;
  Patience patience_;
  Stamp stamp_;
  double changed_s_;
  double read_s_;
  std::optional<RunInfo> info_;
  std::map<std::uint32_t, Growth> growth_;
  std::optional<std::uint32_t> last_read_;
  std::int64_t rows_read_ = 0;
  std::deque<Frame> frames_;
  bool finished_ = false;
};

}  // namespace driftd::uimf
