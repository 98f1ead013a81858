#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <string>

#include "acquisition/support/error.hpp"

namespace driftd {

enum class Count {
  frames_accepted,
  messages_accepted,
  duplicates_ignored,
  one_way_gaps,
  one_way_messages_missing,
  sender_reported_missing,
  runs_abandoned,
  runs_failed,
  records_damaged,
  segments_deleted,
  write_failures,
  requests_refused,
  keys_refused,
  replies_dropped,
  connections_refused,
};

/// What has happened since the daemon started. Any thread may use it.
class Counters {
 public:
  Counters();

  /// Returns the new count.
  std::uint64_t add(Count count, std::uint64_t amount = 1);
  /// Counts a refused message under its cause. Returns how many that cause now has.
  std::uint64_t refuse(Fault fault);
  /// Every counter by name, including those that are 0.
  [[nodiscard]] std::map<std::string, std::uint64_t> all() const;

 private:
  mutable std::mutex mutex_;
  std::map<std::string, std::uint64_t> counts_;
};

}  // namespace driftd
