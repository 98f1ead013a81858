#pragma once

#include <cstdint>
#include <filesystem>

#include "storage/io/file.hpp"

namespace driftd {

/// The highest numbers that have been given out, in a file beside the store, where they outlive
/// its replacement by a backup. It is never synced, so it may lag but is never ahead. Any thread
/// may use it, and only the constructor throws.
class Tally {
 public:
  enum class Kind : std::uint8_t { event, run };

  static std::filesystem::path path_in(const std::filesystem::path& state) {
    return state / "tally";
  }
  explicit Tally(const std::filesystem::path& state);

  /// 0 if it is not known.
  static std::uint64_t read(const std::filesystem::path& state, Kind kind);
  void set(Kind kind, std::uint64_t number) const;

 private:
  File file_;
};

}  // namespace driftd
