#include "daemon/intake/disk_keeper.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "daemon/support/log.hpp"

namespace driftd {
namespace {

// Results need some of the index, and even deleting needs a little.
constexpr double fullest_index = 0.9;

std::uint64_t bytes_in(double megabytes) {
  return static_cast<std::uint64_t>(std::max(0.0, megabytes) * 1e6);
}

}  // namespace

double DiskKeeper::tick() {
  constexpr double longest_s = 60;
  const auto before = std::exchange(ticked_, Clock::now());
  const double passed_s = std::chrono::duration<double>(ticked_ - before).count();
  const double before_unix_s = std::exchange(ticked_unix_s_, unix_now());
  if (const double jump_s = ticked_unix_s_ - before_unix_s - passed_s;
      std::abs(jump_s) > longest_s) {
    log::warning("the clock has jumped by ", decimals(jump_s, 0),
                 " s; runs that state no time of their own take theirs from it");
  }
  return std::min(passed_s, longest_s);
}

void DiskKeeper::measure(const StoreSettings& settings, std::uint64_t batch_bytes) {
  std::error_code unknown;
  const auto disk = std::filesystem::space(store_.folder(), unknown);
  const std::uint64_t reserve = bytes_in(settings.reserve_mb);
  index_fullness_ = store_.fullness();
  room_ = {disk.available, disk.available < reserve || index_fullness_ > fullest_index,
           concat("The disk has ", decimals(static_cast<double>(disk.available) / 1e6, 0),
                  " MB free, of which ", settings.reserve_mb,
                  " MB are kept for results; the index is at ", decimals(100 * index_fullness_, 0),
                  "% of store.index_gb.")};
  retention_ = {.bytes = bytes_in(settings.raw_budget_gb * 1000),
                .seconds = settings.raw_keep_days * 86400,
                .records = store_.index().map_bytes() / 4 / index_bytes_per_record,
                .disk_bytes = disk.capacity};
  if (settings.when_full == WhenFull::refuse) return;
  const auto short_of = [&](std::uint64_t bytes) {
    return bytes - std::min(bytes, disk.available);
  };
  retention_.bytes_lacking = short_of(reserve);
  retention_.bytes_wanted = short_of(reserve + std::min(batch_bytes, disk.capacity / 16));
}

void DiskKeeper::raise_alerts(const StoreSettings& settings) {
  const double margin = low_.value_or(false) ? 1.2 : 1;
  const bool low = room_.full || room_.free_bytes < bytes_in(margin * settings.warn_free_mb) ||
                   margin * index_fullness_ > 0.8;
  const auto tell = [&](std::optional<bool>& known, bool trouble, const char* subject) {
    if (std::exchange(known, trouble) == trouble) return;
    report_({.kind = AlertKind::disk_low, .subject = subject, .evidence = room_.evidence}, trouble);
  };
  tell(low_, low, "store");
  // An alert of its own, since the first may have been acknowledged long ago.
  tell(refusing_, room_.full, "frames are refused");
}

bool DiskKeeper::tend(const StoreSettings& settings, std::uint64_t batch_bytes) {
  if (Clock::now() >= readers_due_) {
    readers_due_ = Clock::now() + seconds(0.5);
    if (store_.index().forget_dead_readers())
      log::info("a reader of the index was killed, and what it held is free again");
  }
  measure(settings, batch_bytes);
  std::optional<Deletion> deleted;
  try {
    deleted = journal_.enforce(retention_, tick());
  } catch (const Error&) {
    raise_alerts(settings);
    throw;
  }
  if (!deleted) {
    raise_alerts(settings);
    return false;
  }
  counters_.add(Count::segments_deleted);
  log::info("raw frames of runs ", deleted->first_run, " to ", deleted->last_run,
            " are deleted, because ", deleted->why);
  measure(settings, batch_bytes);
  return true;
}

}  // namespace driftd
