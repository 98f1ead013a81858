#include "storage/store/stored_monitor.hpp"

#include <algorithm>

#include "protocol/codec/results.hpp"
#include "storage/store/store.pb.h"

namespace driftd {
namespace {

constexpr std::string_view panel_prefix = "panel ";

void write_chart(const Chart& chart, store::Chart& stored) {
  stored.mutable_baseline()->Add(chart.baseline.begin(), chart.baseline.end());
  stored.set_above(chart.above);
  stored.set_below(chart.below);
}

Chart read_chart(const store::Chart& stored) {
  return {{stored.baseline().begin(), stored.baseline().end()}, stored.above(), stored.below()};
}

ScopedPanel read_panel(const store::Panel& stored) {
  ScopedPanel one{{stored.instrument(), static_cast<Polarity>(stored.polarity()), stored.method(),
                   stored.lowest_field(), stored.highest_field()},
                  stored.run_id(),
                  {{},
                   stored.runs(),
                   stored.shift_percent(),
                   stored.shift_ppm(),
                   stored.in_doubt(),
                   stored.calibration_unix_s(),
                   stored.anchor_unix_s(),
                   stored.latest_percent(),
                   stored.disputed_percent()}};
  const int count = std::min({stored.mz_size(), stored.ccs_a2_size(), stored.variance_size(),
                              stored.charge_size(), stored.sightings_size(),
                              stored.last_seen_size(), stored.ion_anchor_unix_s_size()});
  for (int i = 0; i < count; ++i) {
    one.panel.ions.push_back({stored.mz(i), stored.ccs_a2(i), stored.variance(i), stored.charge(i),
                              stored.sightings(i), stored.last_seen(i),
                              stored.ion_anchor_unix_s(i)});
  }
  return one;
}

}  // namespace

std::pair<std::string, std::string> monitor_entry(const MonitorState& state) {
  store::Monitor stored;
  for (const Alert& alert : state.active) *stored.add_active() = to_wire(alert);
  for (const auto& [subject, watch] : state.watches) {
    store::Watch& one = *stored.add_watches();
    one.set_subject(subject);
    write_chart(watch.ccs, *one.mutable_ccs());
    write_chart(watch.mass, *one.mutable_mass());
    one.set_usual_level(watch.signal.usual);
    one.set_streak(watch.signal.streak);
    if (watch.expected_ccs_a2) one.set_expected_ccs_a2(*watch.expected_ccs_a2);
    if (watch.overruled_ccs_a2) one.set_overruled_ccs_a2(*watch.overruled_ccs_a2);
    if (watch.first_seen_unix_s) one.set_first_seen_unix_s(*watch.first_seen_unix_s);
    if (watch.usual_until_unix_s) one.set_usual_until_unix_s(*watch.usual_until_unix_s);
    if (watch.shifted_from_unix_s) one.set_shifted_from_unix_s(*watch.shifted_from_unix_s);
  }
  return {"monitor", seal(stored)};
}

MonitorState stored_monitor(const Store& store) {
  const auto transaction = store.read();
  MonitorState state{last_key(transaction, store.tables().alerts), {}, {}};
  store::Monitor stored;
  try {
    stored = get<store::Monitor>(transaction, store.tables().meta, "monitor").value_or(stored);
  } catch (const Error&) {
    return state;  // The baselines are learnt again.
  }
  for (const v1::Alert& alert : stored.active()) state.active.push_back(from_wire(alert));
  for (const store::Watch& one : stored.watches()) {
    StandardWatch& watch = state.watches[one.subject()] = {
        read_chart(one.ccs()), read_chart(one.mass()), {one.usual_level(), one.streak()}};
    if (one.has_expected_ccs_a2()) watch.expected_ccs_a2 = one.expected_ccs_a2();
    if (one.has_overruled_ccs_a2()) watch.overruled_ccs_a2 = one.overruled_ccs_a2();
    if (one.has_first_seen_unix_s()) watch.first_seen_unix_s = one.first_seen_unix_s();
    if (one.has_usual_until_unix_s()) watch.usual_until_unix_s = one.usual_until_unix_s();
    if (one.has_shifted_from_unix_s()) watch.shifted_from_unix_s = one.shifted_from_unix_s();
  }
  return state;
}

std::pair<std::string, std::string> panel_entry(const Panels& panels, std::size_t place) {
  const auto& [scope, run_id, panel] = panels.all().at(place);
  store::Panel stored;
  stored.set_instrument(valid_utf8(scope.instrument));
  stored.set_polarity(static_cast<int>(scope.polarity));
  stored.set_method(scope.method);
  stored.set_lowest_field(scope.lowest_field);
  stored.set_highest_field(scope.highest_field);
  stored.set_run_id(run_id);
  stored.set_runs(panel.runs);
  stored.set_shift_percent(panel.shift_percent);
  stored.set_shift_ppm(panel.shift_ppm);
  stored.set_in_doubt(panel.in_doubt);
  stored.set_calibration_unix_s(panel.calibration_unix_s);
  stored.set_anchor_unix_s(panel.anchor_unix_s);
  stored.set_latest_percent(panel.latest_percent);
  stored.set_disputed_percent(panel.disputed_percent);
  for (const PanelIon& ion : panel.ions) {
    stored.add_mz(ion.mz);
    stored.add_ccs_a2(ion.ccs_a2);
    stored.add_variance(ion.variance);
    stored.add_charge(ion.charge);
    stored.add_sightings(ion.sightings);
    stored.add_last_seen(ion.last_seen);
    stored.add_ion_anchor_unix_s(ion.anchor_unix_s);
  }
  return {concat(panel_prefix, place), seal(stored)};
}

Panels stored_panels(const Store& store) {
  constexpr double most_places = 1000;
  std::vector<ScopedPanel> panels;
  store.read().scan(
      store.tables().meta, panel_prefix, [&](std::string_view key, std::string_view value) {
        if (!key.starts_with(panel_prefix)) return false;
        const double place = parse_number(key.substr(panel_prefix.size())).value_or(-1);
        if (place < 0 || place >= most_places || !intact(value)) return true;
        const auto index = static_cast<std::size_t>(place);
        panels.resize(std::max(panels.size(), index + 1));
        panels[index] = read_panel(unsealed<store::Panel>(value));
        return true;
      });
  return Panels(std::move(panels));
}

}  // namespace driftd
