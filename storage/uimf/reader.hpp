#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "acquisition/frame/frame.hpp"
#include "storage/uimf/parameters.hpp"

namespace driftd::uimf {

/// Reads a UIMF file of either schema, one frame at a time, and never changes it. Every failure
/// is a bad_file Error that names the file, and the frame where there is one.
class Reader {
 public:
  explicit Reader(const std::filesystem::path& path);
  ~Reader();
  Reader(Reader&&) noexcept;
  Reader& operator=(Reader&&) noexcept;

  [[nodiscard]] const std::filesystem::path& path() const;
  [[nodiscard]] const Parameters& globals() const;

  /// Rising, and never empty.
  [[nodiscard]] const std::vector<std::uint32_t>& frame_numbers() const;
  [[nodiscard]] Parameters frame_parameters(std::uint32_t number) const;

  /// The frame has passed check_frame.
  [[nodiscard]] Frame read(std::uint32_t number) const;

  /// Whether the file's flags or its log say that it has been demultiplexed.
  [[nodiscard]] bool says_decoded() const;

 private:
  struct File;
  std::unique_ptr<File> file_;
};

}  // namespace driftd::uimf
