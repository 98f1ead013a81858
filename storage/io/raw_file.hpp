#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "acquisition/run/run_info.hpp"

namespace driftd {

/// A user's file of frames, read one at a time and never changed. Every failure is a bad_file Error
/// that names the file, and the frame where there is one.
class RawFile {
 public:
  RawFile() = default;
  virtual ~RawFile() = default;
  RawFile(const RawFile&) = delete;
  RawFile& operator=(const RawFile&) = delete;

  /// What the file says of its run. The sample is named after the file.
  [[nodiscard]] virtual RunInfo info() const = 0;
  /// Nothing after the last. The frame has passed check_frame.
  virtual std::optional<Frame> next() = 0;
  /// The next frame whose number is wanted. A format may pass over the others without decoding
  /// them.
  virtual std::optional<Frame> next_of(const std::function<bool(std::uint32_t number)>& wanted) {
    std::optional<Frame> frame = next();
    while (frame && !wanted(frame->number)) frame = next();
    return frame;
  }

  /// How much of the file has been read, from 0 to 1.
  [[nodiscard]] virtual double progress() const = 0;
  /// What its user should know of how it is read.
  [[nodiscard]] virtual std::vector<std::string> remarks() const { return {}; }
  /// After its last frame: why its writer did not complete the run, if the file says so.
  [[nodiscard]] virtual std::string shortfall() const { return {}; }
};

/// The file's name without its folder and its endings.
std::string run_name_of(const std::filesystem::path& path);

}  // namespace driftd
