#include <algorithm>
#include <deque>
#include <utility>

#include "acquisition/pipeline/inlets/inlet_analysis.hpp"
#include "acquisition/pipeline/inlets/sample_sum.hpp"
#include "acquisition/summing/injection_cutter.hpp"

namespace driftd {
namespace {

class Injections final : public InletAnalysis {
 public:
  explicit Injections(RunContext& run) : run_(run), cutter_(run.info) {}

  void add(Frame frame) override {
    clock_s_ = std::max(clock_s_, frame.start_s + frame.duration_s);
    if (frame.kind == FrameKind::precursor) apply(cutter_.before(frame));
    release(false);
    if (in_hand_) in_hand_->add(std::move(frame));
  }

  void mark(const InjectionMark& mark) override {
    if (cutter_.add(mark)) apply(cutter_.at_time(mark.time_s));
    release(false);
  }

  void heard(const Reading& reading) override {
    if (reading.conditions.pressure_torr || reading.conditions.temperature_c)
      reading_lag_s_ = clock_s_ - reading.time_s;
    release(false);
    if (!in_hand_) return;
    in_hand_->series().release_waiting();
    in_hand_->collect_steps();
  }

  void settle_conditions() override {
    if (in_hand_) in_hand_->series().settle_conditions();
    for (const Ended& one : ended_) one.sum->series().settle_conditions();
  }

  void finish() override {
    apply({.finish = true, .empty = cutter_.outstanding()});
    if (parts_ == 0) apply({.empty = {run_.info.sample}});
    release(true);
  }

  std::optional<Measured> so_far() override {
    if (!in_hand_ || in_hand_->series().empty()) return std::nullopt;
    return measured(*in_hand_, false, parts_ + 1, run_.losses);
  }

 private:
  /// An injection that waits for the readings of its time.
  struct Ended {
    std::unique_ptr<SampleSum> sum;
    std::uint32_t part;
    std::vector<std::string> losses;
  };

  void apply(const InjectionCutter::Cut& cut) {
    if (cut.finish && in_hand_) end(std::move(in_hand_));
    if (cut.finish || cut.discard || !cut.empty.empty()) in_hand_ = nullptr;
    for (const Sample& sample : cut.empty) end(std::make_unique<SampleSum>(run_, sample));
    if (cut.start) in_hand_ = std::make_unique<SampleSum>(run_, *cut.start);
  }

  void end(std::unique_ptr<SampleSum> sum) {
    sum->series().finish();
    ended_.push_back({std::move(sum), ++parts_, std::exchange(run_.losses, {})});
  }

  // A sender may wait for an injection's results before it sends more. So only gauges that have
  // shown themselves to be late are waited for, or at the start those that the instrument is known
  // to have.
  [[nodiscard]] bool awaits_readings(SampleSum& sum) const {
    constexpr double prompt_s = 2;
    const double wait_s = run_.settings.reading_wait_s;
    const auto until_s = sum.series().needs_readings_until_s();
    if (!until_s || clock_s_ >= *until_s + wait_s) return false;
    if (const auto span = run_.log.gas_span_s())
      return span->second < *until_s && reading_lag_s_ > prompt_s && reading_lag_s_ < wait_s;
    const auto had_gauge = [&](const Calibration& one) {
      return one.setting.instrument == run_.info.instrument && one.setting.conditions.pressure_torr;
    };
    return clock_s_ < wait_s && (sum.sample().role == Role::calibrant ||
                                 std::ranges::any_of(run_.registry.all(), had_gauge));
  }

  void release(bool all) {
    constexpr std::size_t most_waiting = 64;
    for (; !ended_.empty(); ended_.pop_front()) {
      const Ended& first = ended_.front();
      if (!all && ended_.size() <= most_waiting && awaits_readings(*first.sum)) return;
      first.sum->collect_steps();
      run_.finished.push_back(measured(*first.sum, true, first.part, first.losses));
    }
  }

  [[nodiscard]] Measured measured(SampleSum& sum, bool final, std::uint32_t part,
                                  const std::vector<std::string>& losses) const {
    Results results = sum.tabulated(final);
    const auto signal = sum.signal_for_targets(results);
    results.part = part;
    if (results.steps.empty()) {
      results.reason = "no signal was found for this injection";
    } else if (results.setting.unix_s) {
      *results.setting.unix_s += results.steps.front().start_s;
    }
    if (!cutter_.marked() && !run_.info.injections.empty()) {
      results.flags.set(Flag::name_assumed);
      results.warn("the injection was cut by ion current, and named by its place in the order");
    }
    return run_.labelled(std::move(results), losses, signal.get());
  }

  RunContext& run_;
  InjectionCutter cutter_;
  std::unique_ptr<SampleSum> in_hand_;
  std::deque<Ended> ended_;
  std::uint32_t parts_ = 0;
  /// The end of the latest frame, and how far behind that the latest reading came.
  double clock_s_ = 0;
  double reading_lag_s_ = 0;
};

}  // namespace

std::unique_ptr<InletAnalysis> injections_analysis(RunContext& run) {
  return std::make_unique<Injections>(run);
}

}  // namespace driftd
