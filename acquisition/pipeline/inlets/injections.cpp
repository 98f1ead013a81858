#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "acquisition/pipeline/inlets/inlet_analysis.hpp"
#include "acquisition/pipeline/inlets/sample_sum.hpp"
#include "acquisition/summing/injection_cutter.hpp"

namespace driftd {
namespace {

class Injections final : public InletAnalysis {
 public:
  explicit Injections(RunContext& run)
      : run_(run), cutter_(run.info), order_(run.info.injections.size()) {}

  void add(Frame frame) override {
    first_s_ = std::min(first_s_, frame.start_s);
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

  [[nodiscard]] const Sample* sample_in_hand() const override {
    return in_hand_ ? &in_hand_->sample() : nullptr;
  }

  void finish() override {
    last_losses_ = run_.losses;
    apply({.finish = true, .empty = cutter_.outstanding()});
    release(true);
    hand_over(cutter_.by_sheet() ? order_.take_rest(clock_s_, last_losses_.empty())
                                 : order_.take_so_far());
    if (parts_ == 0) hand_over(missed(run_.info.sample, 0), last_losses_);
  }

  std::optional<Measured> so_far() override {
    if (!in_hand_ || in_hand_->series().empty()) return std::nullopt;
    Results results = tabulated(*in_hand_, false, 0);
    results.part = parts_ + static_cast<std::uint32_t>(held_.size() + ended_.size()) + 1;
    return run_.labelled(std::move(results), run_.losses);
  }

 private:
  /// An injection that waits for the readings of its time.
  struct Ended {
    std::unique_ptr<SampleSum> sum;
    std::vector<std::string> losses;
    /// Of one without frames.
    double time_s = 0;
    /// Of one that the sheet has yet to name.
    std::optional<Plug> plug;
  };

  /// An injection that waits for its name.
  struct Held {
    Results results;
    std::vector<std::string> losses;
    Mobilograms mobilograms;
  };

  void apply(const InjectionCutter::Cut& cut) {
    if (cut.finish && in_hand_) {
      const std::optional<Plug> plug =
          cutter_.by_sheet() ? std::optional(cutter_.plug()) : std::nullopt;
      end({.sum = std::move(in_hand_), .time_s = clock_s_, .plug = plug});
    }
    if (cut.finish || cut.discard || !cut.empty.empty()) in_hand_ = nullptr;
    for (const auto& [sample, time_s] : cut.empty)
      end({.sum = std::make_unique<SampleSum>(run_, sample), .time_s = time_s});
    if (cut.start) in_hand_ = std::make_unique<SampleSum>(run_, *cut.start);
  }

  void end(Ended injection) {
    injection.sum->series().finish();
    injection.losses = std::exchange(run_.losses, last_losses_);
    ended_.push_back(std::move(injection));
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
    // A plate of 384 wells. Beyond that, they are named by the rhythm so far.
    constexpr std::size_t most_held = 400;
    for (; !ended_.empty(); ended_.pop_front()) {
      const Ended& first = ended_.front();
      if (!all && ended_.size() <= most_waiting && awaits_readings(*first.sum)) return;
      first.sum->collect_steps();
      Results results = tabulated(*first.sum, true, first.time_s);
      const auto signal = first.sum->signal_for_targets(results);
      if (!first.plug) {
        hand_over(order_.take_so_far());
        hand_over(std::move(results), first.losses, signal.get());
        continue;
      }
      Mobilograms mobilograms = run_.labelled(results, {}, signal.get()).mobilograms;
      held_.push_back({std::move(results), first.losses, std::move(mobilograms)});
      order_.add(*first.plug, first_s_);
      hand_over(held_.size() < most_held ? order_.take_certain() : order_.take_so_far());
    }
  }

  /// `time_s` serves if it has no frames.
  static Results tabulated(SampleSum& sum, bool final, double time_s) {
    Results results = sum.tabulated(final);
    if (results.steps.empty()) results.reason = "no signal was found for this injection";
    if (results.setting.unix_s)
      *results.setting.unix_s += results.steps.empty() ? time_s : results.steps.front().start_s;
    return results;
  }

  [[nodiscard]] Results missed(const Sample& sample, double time_s) const {
    SampleSum none(run_, sample);
    none.series().finish();
    return tabulated(none, true, time_s);
  }

  void hand_over(Results results, const std::vector<std::string>& losses,
                 const Signal* signal = nullptr) {
    results.part = ++parts_;
    run_.finished.push_back(run_.labelled(std::move(results), losses, signal));
  }

  void hand_over(const std::vector<WellOrder::Turn>& turns) {
    for (const WellOrder::Turn& turn : turns) {
      Held one =
          turn.has_plug ? std::move(held_.front()) : Held{missed({}, turn.time_s), last_losses_};
      if (turn.has_plug) held_.pop_front();
      if (turn.well)
        one.results.sample = cutter_.named(run_.info.injections[*turn.well], *turn.well);
      note_naming(turn, one.results);
      hand_over(std::move(one.results), one.losses);
      run_.finished.back().mobilograms = std::move(one.mobilograms);
    }
  }

  static void note_naming(const WellOrder::Turn& turn, Results& results) {
    results.flags.set(turn.well ? Flag::name_assumed : Flag::name_unknown);
    results.warn(turn.well
                     ? "the injection was cut by ion current, and named by its place in the order"
                     : "the injections do not match the sheet in number and rhythm, so this one's "
                       "well is in doubt and it is not named; give their times");
    if (turn.in_doubt && !turn.has_plug)
      results.reason = "it cannot be told which injection, if any, was this well's";
  }

  RunContext& run_;
  InjectionCutter cutter_;
  WellOrder order_;
  std::unique_ptr<SampleSum> in_hand_;
  std::deque<Ended> ended_;
  std::deque<Held> held_;
  /// What the run lost at its end, which bears on every well that never came.
  std::vector<std::string> last_losses_;
  std::uint32_t parts_ = 0;
  double first_s_ = INFINITY;
  /// The end of the latest frame, and how far behind that the latest reading came.
  double clock_s_ = 0;
  double reading_lag_s_ = 0;
};

}  // namespace

std::unique_ptr<InletAnalysis> injections_analysis(RunContext& run) {
  return std::make_unique<Injections>(run);
}

}  // namespace driftd
