#pragma once

#include <array>
#include <cstdint>
#include <mutex>

#include "daemon/support/task_thread.hpp"
#include "storage/store/store.hpp"

namespace driftd {

/// Keeps, in a file beside the store, what each thread that analyses has in hand, so that a start
/// knows which work the daemon has died of before. Any thread may use it. A program has only one.
///
/// A crash counts as a death by that work, and so does a kill once the work has taken a second, as
/// when memory runs out or it hangs. A kill before that is mostly chance, and counts a tenth.
class WorkInHand {
 public:
  /// Each is done by one thread. A `record` is known by its position in the journal, and the others
  /// by their run.
  enum class Kind { record, provisional, ion_search, targets, target_search, owed_run };

  /// Call it once, before any store is opened, whose own guard must get a fault first.
  static void notice_crashes();

  /// `store` must be open for writing. Without the file, no work is ever blamed.
  explicit WorkInHand(const Store& store);
  ~WorkInHand();
  WorkInHand(const WorkInHand&) = delete;
  WorkInHand& operator=(const WorkInHand&) = delete;

  /// The work is in hand while this lives.
  class Hold {
   public:
    Hold(WorkInHand& all, Kind kind, std::uint64_t number) : all_(all), kind_(kind) {
      all.set(kind, number);
    }
    ~Hold() { all_.set(kind_, 0); }
    Hold(const Hold&) = delete;
    Hold& operator=(const Hold&) = delete;

   private:
    WorkInHand& all_;
    Kind kind_;
  };

  /// How often the daemon has died of it, if it was the last work of its kind to be blamed.
  [[nodiscard]] std::uint64_t deaths(Kind kind, std::uint64_t number) const;

  /// Call it about every second.
  void note_slow_work();
  /// The daemon is about to leave on request. Only work that seems to hang is blamed for that.
  void excuse();

 private:
  struct Entry {
    std::uint64_t in_hand = 0;
    std::uint64_t slow = 0;
    std::uint64_t blamed = 0;
    std::uint64_t tenths = 0;
  };
  static constexpr std::size_t kinds = 6;
  /// The file's bytes. A signal handler writes the first.
  struct Page {
    std::uint64_t crashed = 0;
    std::uint64_t store_id = 0;
    std::array<Entry, kinds> entries{};
  };

  void set(Kind kind, std::uint64_t number);
  void write(std::size_t kind) const;

  mutable std::mutex mutex_;
  Page page_;
  std::array<Clock::time_point, kinds> since_{};
  bool excused_ = false;
};

}  // namespace driftd
