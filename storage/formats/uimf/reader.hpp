#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "acquisition/frame/frame.hpp"
#include "storage/formats/uimf/parameters.hpp"

namespace driftd::uimf {

/// Reads a UIMF file of either schema, one frame at a time, and never changes it. Every failure
/// is a bad_file Error that names the file, and the frame where there is one.
class Reader {
 public:
  /// It takes no lock that could make a writer fail. Alone, it refuses a file that changes; beside
  /// a writer, only one whose change may have spoilt what was read.
  enum class Company { none, writer };
  explicit Reader(const std::filesystem::path& path, Company company = Company::none);
  /// Some rows of a file that may still be written, as a database in bytes that must outlive it.
  explicit Reader(std::span<const std::byte> excerpt);
  ~Reader();
  Reader(Reader&&) noexcept;
  Reader& operator=(Reader&&) noexcept;

  [[nodiscard]] const std::filesystem::path& path() const;
  [[nodiscard]] const Parameters& globals() const;

  /// The value of a global parameter of another program's own, or nothing.
  [[nodiscard]] std::optional<std::string> global_named(std::string_view name) const;

  /// Rising, and never empty.
  [[nodiscard]] const std::vector<std::uint32_t>& frame_numbers() const;
  [[nodiscard]] Parameters frame_parameters(std::uint32_t number) const;

  /// The frame has passed check_frame.
  [[nodiscard]] Frame read(std::uint32_t number) const;

  /// Whether the file's flags or its log say that it has been demultiplexed.
  [[nodiscard]] bool says_decoded() const;

  /// How many scans of a frame have a row, and the last of them.
  [[nodiscard]] std::pair<std::int64_t, std::int64_t> scan_rows(std::uint32_t number) const;
  /// 0 if none has.
  [[nodiscard]] std::uint32_t newest_frame_with_scans() const;
  /// Throws if a writer may have spoilt what was read so far. read() checks this itself.
  void check_undisturbed() const;

 private:
  struct File;
  std::unique_ptr<File> file_;
};

}  // namespace driftd::uimf
