#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "storage/store/store.hpp"

// Which raw frames go, and when. They go a segment at a time, the oldest first.
namespace driftd {

/// What a record takes in the index, beside its bytes in a segment.
inline constexpr std::uint64_t index_bytes_per_record = 150;

/// How much of the raw frames is kept.
struct Retention {
  /// With their entries in the index.
  std::uint64_t bytes = std::uint64_t{100} << 30U;
  /// Of running time, which no setting of the clock can move.
  double seconds = 90 * 86400;
  /// How many of them the index has room for.
  std::uint64_t records = UINT64_MAX;
  /// The size of the disk.
  std::uint64_t disk_bytes = UINT64_MAX;
  /// What must be freed for ingest to go on, and what it would be well to free beyond that.
  std::uint64_t bytes_lacking = 0;
  std::uint64_t bytes_wanted = 0;
};

struct Deletion {
  std::uint64_t segment = 0;
  std::uint64_t bytes = 0;
  std::uint64_t last_position = 0;
  std::string why;
  /// The lowest and highest id of the runs that it holds frames of.
  std::uint64_t first_run = 0;
  std::uint64_t last_run = 0;
};

/// The oldest segment, if it is to go. One that an unfinished run needs never is. `raw_bytes` is
/// what all of them take.
std::optional<Deletion> due_deletion(const Store& store, const Retention& retention,
                                     std::uint64_t raw_bytes, double running_s);

/// Fills in its runs. It works on a disk that has no byte left.
void carry_out(Deletion& deletion, Store& store);

}  // namespace driftd
