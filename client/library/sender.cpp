#include "client/library/sender.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <random>
#include <sstream>
#include <utility>

#include "client/library/link.hpp"

namespace driftd::client {
namespace {

// Fewer than the daemon queues replies for.
constexpr std::size_t most_unsettled = 1024;
constexpr Milliseconds silence_before_probe(400);
constexpr Milliseconds pause_before_retry(200);
constexpr Milliseconds wait_worth_telling(2000);

std::string random_key() {
  std::random_device entropy;
  std::ostringstream key;
  key << std::hex << entropy() << '-' << entropy() << '-' << entropy() << '-' << entropy();
  return key.str();
}

bool transient(v1::Error::Code code) {
  return code == v1::Error::CODE_OUT_OF_ORDER || code == v1::Error::CODE_STORAGE ||
         code == v1::Error::CODE_DISK_FULL;
}

}  // namespace

// Messages are only ever sent again after a probe. A probe travels behind all that was sent before
// it, so its answer shows exactly what was lost, where a timeout could not tell lost from slow.
class Sender::Window {
 public:
  Window(const Connection& connection, SenderOptions options)
      : link_(connection, Channel::ingest), options_(std::move(options)) {}

  struct Run {
    std::string key;
    std::uint64_t id = 0;
    std::uint64_t settled = 0;
    bool ended = false;
    std::deque<std::string> unsettled;
    std::size_t unsettled_bytes = 0;
    /// For each probe on its way, the sequence number that was next when it left.
    std::map<std::uint64_t, std::uint64_t> probes;
    std::vector<v1::IngestReply> refusals;
  };
  Run run;

  void push(v1::IngestMessage& message) {
    if (run.key.empty()) throw Failure(v1::Error::CODE_OUTSIDE_RUN, "no run has begun");
    const std::size_t size = message.ByteSizeLong();
    if (size + 1024 > max_ingest_bytes) {
      throw Failure(v1::Error::CODE_OVER_LIMIT, "a message of " + std::to_string(size) +
                                                    " bytes is over the limit of " +
                                                    std::to_string(max_ingest_bytes));
    }
    wait_until([&] {
      return run.unsettled.empty() ||
             (run.unsettled.size() < most_unsettled && run.unsettled_bytes + size <= credit_bytes_);
    });
    if (run.unsettled.empty()) probe_due_ = Clock::now() + silence_before_probe;
    message.set_run_key(run.key);
    message.set_sequence(run.settled + run.unsettled.size());
    run.unsettled_bytes += run.unsettled.emplace_back(message.SerializeAsString()).size();
    link_.send(run.unsettled.back());
  }

  void wait_until(const std::function<bool()>& done) {
    auto progressed = Clock::now();
    std::uint64_t reached = run.settled;
    bool told = false;
    listen(Clock::now());
    while (!done()) {
      listen(probe_due_);
      if (std::exchange(reached, run.settled) != run.settled) progressed = Clock::now();
      const auto waited = Clock::now() - progressed;
      if (done()) break;
      if (waited > options_.patience && obstacle_) throw Failure(*obstacle_);
      if (waited > options_.patience) link_.give_up(options_.patience);
      if (waited > wait_worth_telling && options_.on_waiting && !std::exchange(told, true)) {
        options_.on_waiting(obstacle_ ? obstacle_->message() : "the daemon does not answer");
      }
    }
  }

 private:
  void listen(Clock::time_point deadline) {
    for (auto message = link_.receive(deadline); message; message = link_.receive(Clock::now())) {
      v1::IngestReply reply;
      if (reply.ParseFromArray(message->data(), static_cast<int>(message->size()))) take(reply);
    }
    if (run.unsettled.empty() || Clock::now() < probe_due_) return;
    link_.renew_after(options_.reconnect_after);
    v1::IngestMessage probe;
    probe.set_run_key(run.key);
    probe.mutable_probe()->set_token(++token_);
    run.probes[token_] = run.settled + run.unsettled.size();
    link_.send(probe.SerializeAsString());
    probe_due_ = Clock::now() + silence_before_probe;
  }

  void take(const v1::IngestReply& reply) {
    // Only a message that could not be parsed has lost its key, and it would fail again.
    if (reply.run_key().empty() && reply.has_error() && !transient(reply.error().code())) {
      throw Failure(reply.error());
    }
    if (reply.run_key() != run.key) return;
    credit_bytes_ = reply.credit_bytes();
    if (reply.has_error() && transient(reply.error().code())) {
      if (reply.error().code() != v1::Error::CODE_OUT_OF_ORDER) obstacle_ = reply.error();
      probe_due_ = std::min(probe_due_, Clock::now() + pause_before_retry);
    } else if (reply.has_error()) {
      if (reply.sequence() == 0 || reply.sequence() >= reply.next_sequence() ||
          reply.error().code() == v1::Error::CODE_OUTSIDE_RUN)
        throw Failure(reply.error());
      run.refusals.push_back(reply);
    }
    // Until the begin itself is answered, the key may be another run's.
    const bool begun = run.settled > 0 || (!reply.has_probe_token() && !reply.has_error());
    if (begun) settle(reply);
    const auto probe = run.probes.find(reply.probe_token());
    if (probe == run.probes.end()) return;
    if (run.settled >= probe->second) {
      run.probes.erase(run.probes.begin(), std::next(probe));
      return;
    }
    run.probes.clear();
    for (const std::string& bytes : run.unsettled) link_.send(bytes);
    probe_due_ = Clock::now() + silence_before_probe;
  }

  void settle(const v1::IngestReply& reply) {
    run.ended = run.ended || reply.ended();
    if (reply.next_sequence() <= run.settled) return;
    run.id = reply.run_id();
    for (; run.settled < reply.next_sequence() && !run.unsettled.empty(); ++run.settled) {
      run.unsettled_bytes -= run.unsettled.front().size();
      run.unsettled.pop_front();
    }
    run.settled = reply.next_sequence();
    obstacle_.reset();
    probe_due_ = Clock::now() + silence_before_probe;
  }

  Link link_;
  SenderOptions options_;
  std::uint64_t credit_bytes_ = 0;
  std::uint64_t token_ = 0;
  Clock::time_point probe_due_;
  std::optional<v1::Error> obstacle_;
};

Sender::Sender(const Connection& connection, SenderOptions options)
    : window_(std::make_unique<Window>(connection, std::move(options))) {}

Sender::~Sender() = default;

std::uint64_t Sender::begin(const v1::RunBegin& begin, std::string key) {
  window_->run = {key.empty() ? random_key() : std::move(key)};
  v1::IngestMessage message;
  *message.mutable_begin() = begin;
  send(std::move(message));
  flush();
  return window_->run.id;
}

void Sender::send(v1::IngestMessage message) {
  window_->push(message);
}

void Sender::send(v1::Frame frame) {
  v1::IngestMessage message;
  *message.mutable_frame() = std::move(frame);
  send(std::move(message));
}

void Sender::flush() {
  window_->wait_until([this] { return window_->run.unsettled.empty(); });
}

void Sender::end(const v1::RunEnd& end) {
  v1::IngestMessage message;
  *message.mutable_end() = end;
  send(std::move(message));
  flush();
}

std::uint64_t Sender::settled() const {
  return window_->run.settled;
}

bool Sender::ended() const {
  return window_->run.ended;
}

const std::vector<v1::IngestReply>& Sender::refusals() const {
  return window_->run.refusals;
}

}  // namespace driftd::client
