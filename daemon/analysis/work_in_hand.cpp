#include "daemon/analysis/work_in_hand.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <tuple>

namespace driftd {
namespace {

constexpr std::chrono::seconds slow_work(1);
constexpr std::chrono::seconds hanging_work(10);

std::atomic<int> work_file = -1;
std::array<struct sigaction, NSIG> earlier_actions;

void on_crash(int number, siginfo_t* facts, void* /*context*/) {
  const char crashed = 1;
  std::ignore = ::pwrite(work_file, &crashed, 1, 0);
  // The instruction runs again, and meets whatever was there before.
  sigaction(number, &earlier_actions[static_cast<std::size_t>(number)], nullptr);
  if (facts->si_code <= 0) raise(number);
}

}  // namespace

void WorkInHand::notice_crashes() {
  struct sigaction action {};
  action.sa_sigaction = on_crash;
  action.sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK;
  for (const int number : {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL})
    sigaction(number, &action, &earlier_actions[static_cast<std::size_t>(number)]);
}

WorkInHand::WorkInHand(const Store& store) {
  const auto path = store.folder().parent_path() / "in-hand";
  work_file = ::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (::pread(work_file, &page_, sizeof page_, 0) != sizeof page_ || page_.store_id != store.id())
    page_ = {.store_id = store.id()};
  for (Entry& entry : page_.entries) {
    if (entry.in_hand == 0) continue;
    const std::uint64_t before = entry.blamed == entry.in_hand ? entry.tenths : 0;
    entry = {.blamed = entry.in_hand, .tenths = before + (page_.crashed + entry.slow > 0 ? 10 : 1)};
  }
  page_.crashed = 0;
  std::ignore = ::pwrite(work_file, &page_, sizeof page_, 0);
}

WorkInHand::~WorkInHand() {
  ::close(work_file.exchange(-1));
}

void WorkInHand::write(std::size_t kind) const {
  const auto offset = static_cast<off_t>(offsetof(Page, entries) + kind * sizeof(Entry));
  std::ignore = ::pwrite(work_file, &page_.entries[kind], sizeof(Entry), offset);
}

void WorkInHand::set(Kind kind, std::uint64_t number) {
  const auto index = static_cast<std::size_t>(kind);
  const std::lock_guard lock(mutex_);
  page_.entries[index].in_hand = excused_ ? 0 : number;
  page_.entries[index].slow = 0;
  since_[index] = Clock::now();
  write(index);
}

std::uint64_t WorkInHand::deaths(Kind kind, std::uint64_t number) const {
  const std::lock_guard lock(mutex_);
  const Entry& entry = page_.entries[static_cast<std::size_t>(kind)];
  return entry.blamed == number ? entry.tenths / 10 : 0;
}

void WorkInHand::note_slow_work() {
  const std::lock_guard lock(mutex_);
  // A controller waits for the targets, and an owed run is slow in any case.
  for (const Kind kind : {Kind::record, Kind::provisional, Kind::ion_search}) {
    const auto index = static_cast<std::size_t>(kind);
    if (page_.entries[index].in_hand == 0 || Clock::now() < since_[index] + slow_work) continue;
    page_.entries[index].slow = 1;
    write(index);
  }
}

void WorkInHand::excuse() {
  const std::lock_guard lock(mutex_);
  excused_ = true;
  for (std::size_t index = 0; index < kinds; ++index) {
    Entry& entry = page_.entries[index];
    if (entry.slow == 0 || Clock::now() < since_[index] + hanging_work) entry.in_hand = 0;
    write(index);
  }
}

}  // namespace driftd
