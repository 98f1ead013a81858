#include <algorithm>

#include "acquisition/studies/campaign.hpp"
#include "tests/support/real/dealt_wells.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

constexpr int sound_wells = 6;

Figure at_most(std::string name, double value, int digits, double target, double noise = 0) {
  return {std::move(name), value, digits, Figure::Goal::lower, target, noise};
}

Line fault_line(std::size_t field, const std::string& name, const DealtWells::Fault& fault,
                DriftPattern pattern) {
  constexpr int faulty_wells = 5;
  DealtWells source(field, field + 11);
  Laboratory lab;
  lab.add(source.calibrant_run());
  double alerted_in = NAN;
  for (int well = 0; well < sound_wells + faulty_wells + 3; ++well) {
    const bool faulty = well >= sound_wells && well < sound_wells + faulty_wells;
    lab.add(faulty ? source.next(fault) : source.next());
    if (std::isnan(alerted_in) && !lab.alerts.empty()) alerted_in = well - sound_wells + 1;
  }
  const auto wells = summarise_wells(std::span(lab.results).subspan(1));
  int misjudged = 0;
  int misread = 0;
  for (std::size_t well = 0; well < wells.size(); ++well) {
    const bool moved =
        well >= sound_wells && well < sound_wells + faulty_wells && fault.mass_ppm == 0;
    misjudged += static_cast<int>(moved != (wells[well].state == WellState::inject_again));
    misread += static_cast<int>(
        moved && lab.results[well + 1].drift.value_or(DriftCheck{}).pattern != pattern);
  }
  return {"drift",
          crowded_file,
          concat(name, ", field ", field + 1),
          {at_most("wells to the alert", alerted_in > 0 ? alerted_in : NAN, 0, 3, 1),
           exactly("alerts", static_cast<double>(lab.raised().size()), 1),
           exactly("wells misjudged", misjudged, 0), exactly("with a wrong cause", misread, 0)}};
}

Lines fault_lines(std::size_t field) {
  using enum DriftPattern;
  return {fault_line(field, "0.6% later", {.time_percent = 0.6}, all_alike),
          fault_line(field, "4% earlier", {.time_percent = -4}, all_alike),
          fault_line(field, "2 scans later", {.delay_scans = 2}, constant_time),
          fault_line(field, "a third of the ions 3 scans later", {.some_scans = 3}, some_ions),
          fault_line(field, "m/z 15 ppm higher", {.mass_ppm = 15}, unknown)};
}

Lines creep_lines() {
  Lines lines;
  for (const auto& [per_well, plate] : {std::pair(0.05, 1000), {0.01, 1000}, {0.005, 12}}) {
    DealtWells source(3, 7);
    Laboratory lab;
    lab.add(source.calibrant_run());
    double percent = -per_well;
    for (int well = 0; lab.alerts.empty() && percent < 1; ++well) {
      if (well > 0 && well % plate == 0) source.change_matrix();
      lab.results.clear();
      lab.add(source.next({percent += per_well}));
    }
    lines.push_back(
        {"creep",
         crowded_file,
         concat(per_well, "% a well", plate < 1000 ? concat(", a new matrix every ", plate) : ""),
         {at_most("reached at the alert (%)", percent, 2, 0.49, 0.1)}});
  }
  return lines;
}

Lines sound_lines(std::size_t field) {
  constexpr int plates = 16;
  constexpr int wells = 8;
  DealtWells source(field, field + 21);
  const SoundCampaign campaign = run_sound_campaign(source, plates, wells);
  Tally within;
  for (const double errors : campaign.shifts_in_errors) within.add(errors < 1.96);
  return {
      {"no drift",
       crowded_file,
       concat(plates, " matrices of ", wells, " wells, field ", field + 1),
       {exactly("alerts", campaign.alerts, 0), exactly("wells condemned", campaign.condemned, 0),
        share_at_least("checked", {1.0 * campaign.checked, plates * wells}),
        at_most("largest shift (%)", std::ranges::max(campaign.shifts_percent), 2, 0.2, 0.05),
        share_at_least("within their intervals", within, 90)}}};
}

/// One run of frames of 2 s, which is sound for five minutes and then 0.6% later.
Line long_run_line(Inlet inlet, int frames_of_matrix) {
  constexpr int sound_frames = 150;
  DealtWells source(1, 31);
  Laboratory lab;
  lab.add(source.calibrant_run());
  RunInfo info = source.next_info();
  info.inlet = inlet;
  lab.add({info});
  for (int frame = 1; frame <= sound_frames; ++frame) {
    lab.add({source.next_frame({})});
    if (frame % frames_of_matrix == 0) source.change_matrix();
  }
  const auto false_alerts = static_cast<double>(std::exchange(lab.alerts, {}).size());
  int frames = 0;
  for (; lab.alerts.empty() && frames < 30; ++frames) lab.add({source.next_frame({0.6})});
  return {"long run",
          crowded_file,
          concat(name_of(inlet_names, inlet),
                 frames_of_matrix < sound_frames
                     ? concat(", a new matrix every ", frames_of_matrix, " frames")
                     : ""),
          {exactly("false alerts", false_alerts, 0),
           at_most("time to the alert (s)", 2 * frames, 0, 10, 2)}};
}

/// The second day's frame at the first day's field, as a sample and then as a calibrant run.
Lines two_day_lines() {
  auto [info, frames] = real_run("tunemix_pos_single");
  auto [next_info, next_frames] = real_run("tunemix_pos_stepped");
  info.sample.role = Role::calibrant;
  info.polarity = next_info.polarity = Polarity::positive;
  Lines lines;
  for (const Role role : {Role::sample, Role::calibrant}) {
    Laboratory lab;
    lab.pipeline.configure({.alerts = {.stale_after_h = 48}});
    lab.run(info, frames);
    next_info.sample.role = role;
    for (int repeat = 0; repeat < 8; ++repeat) lab.run(next_info, {next_frames.back()});
    const DriftCheck drift = lab.results.at(1).drift.value_or(DriftCheck{});
    lines.push_back(
        {"two days",
         stepped_mix_file,
         concat("as a ", name_of(role_names, role), ", 8 times"),
         {exactly("alerts", static_cast<double>(lab.raised().size()), 0),
          count_at_least("recurring ions", drift.ions),
          at_most("shift (%)", std::abs(drift.ccs_percent.value_or(NAN)), 2, 0.15, 0.03),
          shown("shift (ppm)", drift.mass_ppm, 1)}});
  }
  return lines;
}

}  // namespace

Checks drift_checks() {
  return {creep_lines,
          [] { return fault_lines(1); },
          [] { return fault_lines(5); },
          [] { return sound_lines(2); },
          [] { return sound_lines(4); },
          [] { return Lines{long_run_line(Inlet::single, 1000)}; },
          [] { return Lines{long_run_line(Inlet::chromatography, 8)}; },
          two_day_lines};
}

}  // namespace driftd::test
