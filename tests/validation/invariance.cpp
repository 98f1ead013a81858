#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "storage/formats/tables/lists.hpp"
#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/real/libraries.hpp"
#include "tests/support/real/recutting.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

constexpr double same_mz_ppm = 20;
constexpr double same_ccs = 0.003;
// A row further off than this is another conformer, and no measurement of the same one.
constexpr double same_peak = 0.03;

using Frames = std::vector<Frame>;

/// A real run, and its results as it was acquired.
struct Original {
  std::string file;
  RunInfo info;
  Frames frames;
  /// Which of the file's frames they are.
  std::string part;
  /// Whether it is calibrated by the real positive tune mix, as that was acquired.
  bool by_tune_mix = false;
  Results results;

  [[nodiscard]] Results analysed(const Frames& recut, const std::string& sequence) const {
    Laboratory laboratory;
    RunInfo own = info;
    own.sequence = sequence;
    if (by_tune_mix) {
      auto [calibrant, calibrant_frames] = real_file(single_mix_file);
      calibrant.sample.role = Role::calibrant;
      laboratory.run(calibrant, calibrant_frames);
      own.calibrant_runs = {1};
    }
    return laboratory.run(own, recut);
  }
};

struct Recut {
  std::string name;
  std::function<Frames(const Frames&)> apply;
  /// It keeps all of the signal, so every answer should stay.
  bool lossless = true;
  std::string sequence;
};

template <class Change>
auto each_frame(Change change) {
  return [change](Frames frames) {
    for (Frame& frame : frames) frame = change(frame);
    return frames;
  };
}

Frames reordered(const Frames& frames) {
  Frames mixed;
  for (const std::size_t first : {1, 0}) {
    for (std::size_t i = first; i < frames.size(); i += 2) {
      const Frame& slot = frames[mixed.size()];
      Frame& frame = mixed.emplace_back(frames[i]);
      frame.number = slot.number;
      frame.start_s = slot.start_s;
    }
  }
  return mixed;
}

std::vector<Recut> recuts(const Original& run) {
  std::vector<Recut> all;
  for (const std::uint32_t hands : {7U, 28U, 98U})
    all.push_back(
        {concat("dealt into ", hands), [=](const Frames& frames) { return dealt(frames, hands); }});
  // That would move the CCS from a calibration that was made elsewhere.
  if (!run.by_tune_mix)
    all.push_back(
        {"3 scans later", each_frame([](const Frame& one) { return shifted(one, 3, 0); })});
  all.push_back({"5 bins higher", each_frame([](const Frame& one) { return shifted(one, 0, 5); })});
  all.push_back({"gain of 3", each_frame([](const Frame& one) { return amplified(one, 3); })});
  if (run.results.stepped) all.push_back({"fields reordered", reordered});
  all.push_back({"encoded and decoded", each_frame([](const Frame& one) {
                   return multiplexed(one, four_bits, one.number);
                 }),
                 true, four_bits});
  for (const std::uint32_t hands : {2U, 10U})
    all.push_back({concat("thinned to 1/", hands),
                   each_frame([=](const Frame& one) { return thinned(one, hands); }), false});
  return all;
}

bool is_sure_row(const Row& row) {
  return row.drifted() && row.ccs.a2 && row.ion.confidence >= sure_confidence;
}

std::string name_in(const Row& row) {
  return row.target ? row.target->name + row.target->adduct : row.identity.match;
}

/// How far apart two rows drift, whatever charges they were given. Infinite for another m/z.
double distance(const Row& a, const Row& b) {
  if (!b.found() || std::abs(a.ion.mz / b.ion.mz - 1) > same_mz_ppm / 1e6) return INFINITY;
  if (!a.ccs.a2 || !b.ccs.a2) return std::abs(a.ion.arrival_ms / b.ion.arrival_ms - 1);
  return std::abs(*a.ccs.a2 / a.ion.charge / (*b.ccs.a2 / b.ion.charge) - 1);
}

/// For each row of `before`, its own row of `after` or null. The strongest choose first, and no row
/// serves twice, so a peak that splits leaves a row over.
std::vector<const Row*> partners(const std::vector<Row>& before, const std::vector<Row>& after) {
  std::vector<std::size_t> order(before.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{},
                           [&](std::size_t i) { return before[i].ion.intensity; });
  std::vector<const Row*> paired(before.size());
  std::vector<const Row*> free;
  free.reserve(after.size());
  for (const Row& row : after) free.push_back(&row);
  for (const std::size_t i : order) {
    const auto apart = [&](const Row* row) { return distance(before[i], *row); };
    const auto nearest = std::ranges::min_element(free, {}, apart);
    if (!before[i].found() || nearest == free.end() || apart(*nearest) > same_peak) continue;
    paired[i] = *nearest;
    free.erase(nearest);
  }
  return paired;
}

Line compare(const Original& original, const Recut& recut) {
  const std::vector<Row>& before = original.results.rows;
  const std::vector<Row> after =
      original.analysed(recut.apply(original.frames), recut.sequence).rows;
  const auto paired = partners(before, after);
  Tally mz;
  Tally charge;
  Tally name;
  Tally ccs;
  Tally good;
  double targets_lost = 0;
  for (std::size_t i = 0; i < before.size(); ++i) {
    const Row& row = before[i];
    if (!is_sure_row(row)) continue;
    const Row* other = paired[i];
    const bool same_ion = other != nullptr && other->ion.charge == row.ion.charge;
    const bool same_name = same_ion && name_in(*other) == name_in(row);
    mz.add(other != nullptr);
    charge.add(same_ion);
    if (!name_in(row).empty()) name.add(same_name);
    const bool same_size =
        same_ion && other->drifted() && other->ccs.a2 && distance(row, *other) <= same_ccs;
    ccs.add(same_size);
    if (row.quality == Quality::good) good.add(same_size && other->quality == Quality::good);
    targets_lost += row.target && !same_name ? 1 : 0;
  }
  Tally fresh;
  for (const Row& row : after) {
    if (is_sure_row(row)) fresh.add(std::ranges::count(paired, &row) == 0);
  }
  const auto target = [&](double level) {
    return recut.lossless ? std::optional(level) : std::nullopt;
  };
  return {
      "invariance",
      original.file,
      original.part + ", " + recut.name,
      {shown("rows", static_cast<double>(after.size())), share_at_least("keep m/z", mz, target(95)),
       share_at_least("charge", charge, target(95)), share_at_least("name", name, target(95)),
       share_at_least("CCS", ccs, target(95)), share_at_least("stay good", good, target(95)),
       count_at_most("targets lost", targets_lost, target(0)),
       share_at_most("new sure rows", fresh, target(5))}};
}

void add_checks(Original run, Checks& checks) {
  run.results = run.analysed(run.frames, "");
  const auto original = std::make_shared<const Original>(std::move(run));
  checks.emplace_back([original] {
    const auto& rows = original->results.rows;
    return Lines{{"invariance",
                  original->file,
                  original->part + ", as acquired",
                  {shown("rows", static_cast<double>(rows.size())),
                   count_at_least("sure rows",
                                  static_cast<double>(std::ranges::count_if(rows, is_sure_row)))}}};
  });
  for (const Recut& recut : recuts(*original))
    checks.emplace_back([original, recut] { return Lines{compare(*original, recut)}; });
}

}  // namespace

Checks invariance_checks() {
  Checks checks;
  auto [info, frames] = real_file(crowded_file);
  info.targets = read_targets(data("tables/natural_products_targets.csv"), [](const auto&) {});
  info.libraries = {compendium()};
  add_checks({crowded_file, info, frames, "all fields"}, checks);
  add_checks({crowded_file, info, {frames.back()}, "last field", true}, checks);

  std::tie(info, frames) = real_file(negative_mix_file);
  info.calibrants = tune_mix();
  for (const Calibrant& ion : info.calibrants) {
    if (ion.polarity == Polarity::negative)
      info.targets.push_back({.name = ion.name, .mz = ion.mz, .charge = 1});
  }
  add_checks({negative_mix_file, info, frames, "one field"}, checks);
  return checks;
}

}  // namespace driftd::test
