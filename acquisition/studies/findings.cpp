#include "acquisition/studies/findings.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "acquisition/identification/hits.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// The flags of a row that bear on whether it is the target, or on how much there is.
constexpr std::array flags_of_amounts{Flag::saturated,
                                      Flag::all_isotopes_saturated,
                                      Flag::overlapped,
                                      Flag::may_be_background,
                                      Flag::elution_cut_off,
                                      Flag::background,
                                      Flag::ccs_unchecked,
                                      Flag::isomer_uncertain,
                                      Flag::standard_off,
                                      Flag::alert,
                                      Flag::calibration_uncertain,
                                      Flag::incomplete_run,
                                      Flag::weak_peaks_dropped,
                                      Flag::undecoded,
                                      Flag::name_assumed,
                                      Flag::name_unknown};

/// A peak's area is known to the same part as its width is to its position.
double intensity_sd_of(const Ion& ion) {
  const double by_position =
      ion.fwhm_ms > 0 ? ion.counting_sd_ms * fwhm_per_sigma / ion.fwhm_ms : 0;
  return ion.intensity * std::max(by_position, 1 / std::max(1.0, ion.snr));
}

/// `rows` are those of one target.
Finding finding_of(std::vector<const Row*> rows, const Results& results) {
  const auto states_ccs = [](const Row* row) { return row->target && row->target->stated_ccs_a2; };
  const TargetMatch first = rows.front()->target.value_or(TargetMatch{});
  const bool stating = !first.internal_standard && std::ranges::any_of(rows, states_ccs);
  if (stating) std::erase_if(rows, std::not_fn(states_ccs));
  const bool trusted = results.reason.empty() && !results.flags.has(Flag::standard_off) &&
                       !results.flags.has(Flag::undecoded);
  const double tolerance = results.ccs_tolerance_percent.value_or(usual_ccs_tolerance_percent);

  Finding finding{first.name, first.quantitation, first.internal_standard, first.expected_mz};
  Flags flags = results.flags;
  std::set<double> forms;
  TargetSignal sum;
  bool placed = trusted || !stating;
  double strongest = 0;
  bool open = !trusted;
  for (const Row* row : rows) {
    const TargetMatch target = row->target.value_or(TargetMatch{});
    if (target.signal && forms.insert(target.expected_mz).second) {
      sum = {sum.counts + target.signal->counts, in_quadrature(sum.sd, target.signal->sd),
             sum.upper_limit + target.signal->upper_limit};
      placed = placed && (target.signal->arrival_ms || !stating);
    }
    if (!row->found()) {
      flags.add(row->ccs.flags);
      open = open || row->ccs.flags.has(Flag::isomer_uncertain) ||
             target.expected_mz >= results.highest_mz;
      continue;
    }
    if (stating && trusted && !ccs_agrees(*row, tolerance)) {
      open = open || !row->ccs.a2;
      continue;
    }
    flags.add(results.flags_of(*row));
    finding.intensity += row->ion.intensity;
    finding.sd = in_quadrature(finding.sd, intensity_sd_of(row->ion));
    if (row->ion.intensity > strongest)
      std::tie(strongest, finding.ccs_a2) = std::pair(row->ion.intensity, row->ccs.a2);
  }
  if (!forms.empty() && placed) finding.signal = sum;
  if (!forms.empty() && trusted) finding.upper_limit = sum.upper_limit;
  if (finding.intensity > 0 && (trusted || !stating) && !results.flags.has(Flag::standard_off)) {
    finding.detected = Detected::yes;
  } else if (!open) {
    finding.detected = Detected::no;
  }
  if (!results.reason.empty() && results.frames > 0) flags.set(Flag::ccs_unchecked);
  for (const Flag flag : flags_of_amounts) finding.flags.set(flag, flags.has(flag));
  return finding;
}

}  // namespace

Injection injection_of(Results results) {
  std::vector<Row> standards;
  for (const Row* row : internal_standards(results)) {
    standards.push_back({.ion = row->ion, .ccs = row->ccs, .target = row->target});
  }
  std::map<std::string_view, std::vector<const Row*>> by_target;
  const auto gather = [&](const std::vector<Row>& rows, bool of_standards) {
    for (const Row& row : rows) {
      // A target of the other polarity has no m/z.
      if (row.target && row.target->internal_standard == of_standards &&
          row.target->expected_mz > 0)
        by_target[row.target->name].push_back(&row);
    }
  };
  gather(standards, true);
  gather(results.rows, false);
  Injection injection;
  injection.findings.reserve(by_target.size());
  for (auto& [name, rows] : by_target)
    injection.findings.push_back(finding_of(std::move(rows), results));
  injection.results = {.run_id = results.run_id,
                       .part = results.part,
                       .revision = results.revision,
                       .sample = std::move(results.sample),
                       .setting = std::move(results.setting),
                       .stepped = results.stepped,
                       .reason = std::move(results.reason),
                       .flags = results.flags,
                       .frames = results.frames,
                       .rows = std::move(standards),
                       .chromatographic = results.chromatographic,
                       .drift = results.drift};
  if (injection.results.sample.role == Role::calibrant) injection.findings.clear();
  return injection;
}

}  // namespace driftd
