#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "acquisition/chromatography/chromatograph.hpp"
#include "acquisition/drift/panels.hpp"
#include "acquisition/pipeline/inlets/inlet_analysis.hpp"
#include "acquisition/relatives/products.hpp"

namespace driftd {
namespace {

/// Publishes the features in stretches, as they elute.
class Stretches final : public InletAnalysis {
 public:
  explicit Stretches(RunContext& run)
      : run_(run), chromatograph_(run.info, run.settings, run.decoder, run.search, run.log) {}

  void add(Frame frame) override {
    chromatograph_.add(std::move(frame));
    // Calibrants of the run's own are known only once all have eluted.
    const bool held = !run_.info.calibrants.empty() || run_.info.sample.role == Role::calibrant;
    if (!chromatograph_.has_features() || held) return;
    Measured& part = next_stretch();
    note_near_misses(std::exchange(part.missing, {}));
  }

  void finish() override {
    chromatograph_.finish();
    Measured& part = next_stretch();
    std::erase_if(part.missing, [&](const Row& row) { return !is_missed(row); });
    for (Row& row : part.missing) {
      if (const auto earlier = near_misses_.find(form_of(row)); earlier != near_misses_.end())
        row.ccs.reason = earlier->second;
    }
    std::ranges::move(claimed_, std::back_inserter(witnesses_));
    Results& digest = part.digest.emplace(part.results);
    digest.frames = digest_.frames;
    digest.total_counts = digest_.total_counts;
    digest.steps.clear();
    digest.rows.clear();
    for (Witness& witness : witnesses_) {
      digest.rows.push_back(std::move(witness.row));
      digest.steps.push_back(std::move(witness.moment));
    }
    std::ranges::stable_sort(digest.rows, {}, [](const Row& row) { return row.ion.mz; });
    std::ranges::copy(part.missing, std::back_inserter(digest.rows));
  }

 private:
  /// A target's name and adduct.
  using Form = std::pair<std::string, std::string>;
  static constexpr std::size_t most_claimed = 20'000;

  /// A row by which the whole run is checked for drift.
  struct Witness {
    Row row;
    Step moment;
  };

  Measured& next_stretch() {
    Results results = run_.blank(run_.info.sample);
    chromatograph_.hand_over(results);
    // Only the first stretch may warn of no ions, since later ones can be empty in a good run.
    if (parts_ == 0) warn_if_barren(results);
    results.revision = 1;
    results.part = ++parts_;
    Measured& part = run_.finished.emplace_back(
        run_.labelled(std::move(results), run_.losses, nullptr, &chromatograph_.locks()));
    part.first_compound = rows_handed_over_ + 1;
    rows_handed_over_ += static_cast<std::uint32_t>(part.results.rows.size());
    gather_digest(part.results);
    return part;
  }

  void gather_digest(const Results& part) {
    digest_.frames += part.frames;
    digest_.total_counts += part.total_counts;
    const auto products = run_.targets.empty() ? std::vector<Product>{}
                                               : find_products(part, run_.resources.workers());
    for (std::size_t i = 0; i < part.rows.size(); ++i) {
      const Row& row = part.rows[i];
      if (row.target) targets_found_.insert(form_of(row));
      const bool contested = row.target && (row.target->stated_ccs_a2 || row.target->retention) &&
                             claimed_.size() < most_claimed;
      if (!(contested || is_standard(row) || can_show_drift(row)) ||
          std::ranges::count(products, i, &Product::row) > 0)
        continue;
      (contested ? claimed_ : witnesses_)
          .push_back({{.ion = row.ion,
                       .step = row.step,
                       .target = row.target,
                       .elution = row.elution,
                       .raw_mz = row.raw_mz},
                      *std::ranges::find(part.steps, row.step, &Step::number)});
    }
    constexpr std::size_t most_witnesses = 300;
    if (witnesses_.size() < 2 * most_witnesses) return;
    std::ranges::stable_sort(witnesses_, std::greater{}, [](const Witness& one) {
      return std::pair(is_standard(one.row), one.row.ion.snr);
    });
    witnesses_.resize(most_witnesses);
  }

  void note_near_misses(std::vector<Row> missing) {
    for (Row& row : missing) {
      // Most stretches have no ion of the m/z at all.
      if (row.ccs.reason.starts_with("the "))
        near_misses_.try_emplace(form_of(row), std::move(row.ccs.reason));
    }
  }

  static Form form_of(const Row& row) {
    return row.target ? Form(row.target->name, row.target->adduct) : Form();
  }

  static bool is_standard(const Row& row) { return row.target && row.target->internal_standard; }

  /// A target is missing only if no stretch had it. Adducts that nobody asked for are not missed.
  [[nodiscard]] bool is_missed(const Row& row) const {
    const TargetMatch target = row.target.value_or(TargetMatch{});
    const auto found = targets_found_.lower_bound({target.name, ""});
    const bool in_some_form = found != targets_found_.end() && found->first == target.name;
    return !targets_found_.contains({target.name, target.adduct}) &&
           (!in_some_form || run_.targets.names_adducts(target.name));
  }

  RunContext& run_;
  Chromatograph chromatograph_;
  std::uint32_t parts_ = 0;
  std::uint32_t rows_handed_over_ = 0;
  Results digest_;
  std::vector<Witness> witnesses_;
  /// The rows of targets that a CCS or a retention time may yet refuse.
  std::vector<Witness> claimed_;
  std::set<Form> targets_found_;
  /// Why an ion of an earlier stretch was not the target.
  std::map<Form, std::string> near_misses_;
};

}  // namespace

std::unique_ptr<InletAnalysis> chromatogram_analysis(RunContext& run) {
  return std::make_unique<Stretches>(run);
}

}  // namespace driftd
