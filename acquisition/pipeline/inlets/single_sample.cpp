#include "acquisition/pipeline/inlets/inlet_analysis.hpp"
#include "acquisition/pipeline/inlets/sample_sum.hpp"

namespace driftd {
namespace {

class SingleSample final : public InletAnalysis {
 public:
  explicit SingleSample(RunContext& run) : run_(run), sum_(run, run.info.sample) {}

  void add(Frame frame) override { sum_.add(std::move(frame)); }

  void heard(const Reading& /*reading*/) override {
    sum_.series().release_waiting();
    sum_.collect_steps();
  }

  void settle_conditions() override { sum_.series().settle_conditions(); }

  void anticipate_end() override { sum_.search_ahead(); }

  void finish() override {
    sum_.series().finish();
    sum_.collect_steps();
    Results results = sum_.tabulated(true);
    const auto signal = sum_.signal_for_targets(results);
    run_.finished.push_back(run_.labelled(std::move(results), run_.losses, signal.get()));
  }

  std::optional<Measured> so_far() override {
    if (sum_.series().empty()) return std::nullopt;
    return run_.labelled(sum_.tabulated(false), run_.losses);
  }

 private:
  RunContext& run_;
  SampleSum sum_;
};

}  // namespace

std::unique_ptr<InletAnalysis> single_sample_analysis(RunContext& run) {
  return std::make_unique<SingleSample>(run);
}

}  // namespace driftd
