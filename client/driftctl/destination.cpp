#include "client/driftctl/destination.hpp"

#include <algorithm>

#include "client/driftctl/terminal.hpp"
#include "client/library/control.hpp"
#include "client/library/sender.hpp"
#include "protocol/codec/records.hpp"

namespace driftd::ctl {
namespace {

class DaemonDestination final : public Destination {
 public:
  explicit DaemonDestination(const client::Connection& connection)
      : sender_(connection, {.on_waiting = [](const std::string& why) { tell("waiting", why); }}),
        control_(connection, client::SenderOptions{}.patience) {
    // Patience is for a daemon that was there. One that never was is a mistake to hear of soon.
    client::Control(connection, std::chrono::seconds(10)).status();
  }

  std::uint64_t begin(const RunInfo& info) override {
    return latest_ = sender_.begin(to_wire(info).begin());
  }

  void add(Record record) override {
    sender_.send(to_wire(record));
    if (std::holds_alternative<RunEnd>(record)) settle();
  }

  std::vector<v1::Results> take_results(std::uint64_t run_id) override {
    // A later calibrant run may revise this one.
    if (latest_ != run_id) control_.wait_until_final(latest_);
    const v1::Run run = control_.wait_until_final(run_id);
    if (run.state() == v1::Run::STATE_FAILED)
      fail(Fault::damaged, "run ", run_id, " failed: ", run.error());
    return control_.results(std::to_string(run_id));
  }

  // It asks and does not subscribe, so that no goal is missed across a restart of the daemon.
  v1::Goal await_goal(std::uint64_t frames) override {
    settle();
    const auto deadline = std::chrono::steady_clock::now() + client::SenderOptions{}.patience;
    while (!interrupted() && std::chrono::steady_clock::now() < deadline) {
      const auto goal = control_.goal(std::to_string(latest_));
      if (goal && goal->frames() >= frames) return *goal;
      pause_until(std::chrono::steady_clock::now() + std::chrono::milliseconds(1));
    }
    fail(Fault::unreachable,
         interrupted() ? "interrupted" : "the daemon gives no goal for the run");
  }

 private:
  /// Throws if the daemon has refused any message of the run.
  void settle() {
    sender_.flush();
    if (!sender_.refusals().empty()) throw client::Failure(sender_.refusals().front().error());
  }

  client::Sender sender_;
  client::Control control_;
  std::uint64_t latest_ = 0;
};

}  // namespace

std::unique_ptr<Destination> daemon_destination(const client::Connection& connection) {
  return std::make_unique<DaemonDestination>(connection);
}

Pacer::Pacer(std::optional<double> speed) : speed_(speed) {
  if (speed && *speed < 1e-3) fail(Fault::bad_setting, "--speed must be at least 0.001");
}

void Pacer::wait_for(const Frame& frame) {
  if (!speed_) return;
  // Some files' clocks jump, and a new run's starts again.
  constexpr double longest_gap_s = 60;
  const double gap_s =
      std::clamp(frame.start_s - previous_end_s_.value_or(frame.start_s), 0.0, longest_gap_s);
  previous_end_s_ = frame.start_s + frame.duration_s;
  due_ += std::chrono::duration_cast<std::chrono::steady_clock::duration>(
      std::chrono::duration<double>(std::min((gap_s + frame.duration_s) / *speed_, 1e6)));
  pause_until(due_);
}

}  // namespace driftd::ctl
