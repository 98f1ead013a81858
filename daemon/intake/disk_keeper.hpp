#pragma once

#include <functional>
#include <optional>
#include <string>

#include "acquisition/drift/alert.hpp"
#include "daemon/support/counters.hpp"
#include "daemon/support/task_thread.hpp"
#include "storage/formats/configuration/configuration.hpp"
#include "storage/store/journal_writer.hpp"

namespace driftd {

/// Keeps the store within its budgets and its disk, and says when it cannot. Only the journal's
/// thread may use it.
class DiskKeeper {
 public:
  /// The trouble that a draft describes has begun, or is over.
  using Report = std::function<void(Alert draft, bool trouble)>;
  /// The first three must outlive it.
  DiskKeeper(Store& store, JournalWriter& journal, Counters& counters, Report report)
      : store_(store), journal_(journal), counters_(counters), report_(std::move(report)) {}

  struct Room {
    std::uint64_t free_bytes = 0;
    /// Whether frames must be refused.
    bool full = false;
    /// In words, as an alert gives it.
    std::string evidence;
  };
  [[nodiscard]] const Room& room() const { return room_; }

  /// Call it after each batch and every second. `batch_bytes` is the most that can be written
  /// before the next call. Returns whether it deleted anything, and so may have more to do.
  bool tend(const StoreSettings& settings, std::uint64_t batch_bytes);

 private:
  /// The seconds since the last call.
  double tick();
  void measure(const StoreSettings& settings, std::uint64_t batch_bytes);
  void raise_alerts(const StoreSettings& settings);

  Store& store_;
  JournalWriter& journal_;
  Counters& counters_;
  Report report_;
  Room room_;
  Retention retention_;
  double index_fullness_ = 0;
  Clock::time_point ticked_ = Clock::now();
  double ticked_unix_s_ = unix_now();
  Clock::time_point readers_due_;
  /// Unknown at the start, when an alert from before may be active.
  std::optional<bool> low_;
  std::optional<bool> refusing_;
};

}  // namespace driftd
