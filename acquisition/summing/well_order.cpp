#include "acquisition/summing/well_order.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <tuple>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// How far an injection may stray from the rhythm, as a part of the period. A start is known only to
// a frame.
constexpr double stray_in_rhythm = 0.25;
// The same for the room at the two ends of a run.
constexpr double stray_at_ends = 0.15;
// The period that leaves the run least idle is believed, but one down to this part of it is a
// rival.
constexpr double shortest_rival = 0.6;

using Places = std::vector<std::optional<std::size_t>>;

/// The fewest and the most empty wells that a wait can hold.
struct Room {
  double fewest = 0;
  double most = 0;
};

/// A run's plugs, held against one period.
struct Rhythm {
  double period_s = 0;
  /// Before each plug.
  std::vector<Room> rooms;
  /// The plugs up to the first that is off the beat.
  std::size_t on_beat = 0;
  /// Some plug follows another too soon, as when one injection was cut in two.
  bool crowded = false;
};

double usual_length_s(std::span<const Plug> plugs) {
  std::vector<double> lengths_s;
  for (const Plug& plug : plugs) lengths_s.push_back(plug.end_s - plug.start_s);
  return median(std::move(lengths_s));
}

std::vector<double> waits_of(std::span<const Plug> plugs) {
  std::vector<double> waits_s;
  for (std::size_t i = 1; i < plugs.size(); ++i)
    waits_s.push_back(plugs[i].start_s - plugs[i - 1].start_s);
  return waits_s;
}

/// Taking it that some wells with a plug are neighbours.
double usual_period_s(std::span<const Plug> plugs) {
  std::vector<double> waits_s = waits_of(plugs);
  // A lone plug shows only that injections are no closer than they are long.
  if (waits_s.empty()) return usual_length_s(plugs);
  std::ranges::sort(waits_s);
  const double short_s = std::max(1e-3, waits_s[waits_s.size() / 4]);
  double sum_s = 0;
  double count = 0;
  for (const double wait_s : waits_s) {
    if (std::abs(wait_s / short_s - 1) > 1.5 * stray_in_rhythm) continue;
    sum_s += wait_s;
    ++count;
  }
  return count > 0 ? sum_s / count : short_s;
}

Rhythm rhythm_of(std::span<const Plug> plugs, double first_s, double period_s) {
  Rhythm rhythm{std::max(1e-3, period_s), {}, 1};
  rhythm.rooms.push_back(
      {0, std::floor((plugs[0].start_s - first_s) / rhythm.period_s + stray_at_ends)});
  for (const double wait_s : waits_of(plugs)) {
    const double beats = wait_s / rhythm.period_s;
    const double empty = std::max(0.0, std::round(beats) - 1);
    const bool on_beat = std::abs(beats - 1 - empty) <= stray_in_rhythm;
    if (on_beat && rhythm.on_beat == rhythm.rooms.size()) ++rhythm.on_beat;
    rhythm.crowded = rhythm.crowded || beats < 1 - stray_in_rhythm;
    // Off the beat, the robot has paused.
    rhythm.rooms.push_back({on_beat ? empty : 0, empty});
  }
  return rhythm;
}

/// The places of the plugs, if the rooms before each and the one after the last can hold `empty`
/// wells. A plug has a place only if every way of sharing those out gives it the same.
std::optional<Places> share_out(std::span<const Room> rooms, double empty) {
  Room after;
  for (const Room& room : rooms) after = {after.fewest + room.fewest, after.most + room.most};
  if (empty < after.fewest || empty > after.most) return std::nullopt;
  Places places;
  Room before;
  for (const Room& room : rooms.first(rooms.size() - 1)) {
    before = {before.fewest + room.fewest, before.most + room.most};
    after = {after.fewest - room.fewest, after.most - room.most};
    const double fewest = std::max(before.fewest, empty - after.most);
    const bool sure = fewest == std::min(before.most, empty - after.fewest);
    places.push_back(sure ? std::optional(places.size() + static_cast<std::size_t>(fewest))
                          : std::nullopt);
  }
  return places;
}

/// A run that has ended, and has had all its wells.
struct WholeRun {
  std::span<const Plug> plugs;
  double first_s;
  double last_s;
  std::size_t wells;

  [[nodiscard]] std::optional<Places> places_in(Rhythm rhythm) const {
    if (rhythm.crowded) return std::nullopt;
    const double left_s = last_s - (plugs.back().start_s + plugs.back().end_s) / 2;
    rhythm.rooms.push_back({0, std::floor(left_s / rhythm.period_s + stray_at_ends)});
    return share_out(rhythm.rooms, static_cast<double>(wells - plugs.size()));
  }

  /// Tries each number of periods from the first plug to the last.
  std::optional<Places> without_pause(double& period_s) const {
    std::optional<Places> agreed;
    const double length_s = usual_length_s(plugs);
    for (std::size_t periods = plugs.size() - 1; periods > 0 && periods < wells; ++periods) {
      const double trial_s =
          (plugs.back().start_s - plugs.front().start_s) / static_cast<double>(periods);
      if (trial_s < (agreed ? std::max(length_s, shortest_rival * period_s) : length_s)) break;
      const Rhythm rhythm = rhythm_of(plugs, first_s, trial_s);
      const auto places = rhythm.on_beat == plugs.size() ? places_in(rhythm) : std::nullopt;
      if (!places) continue;
      if (!agreed) std::tie(agreed, period_s) = std::pair(places, trial_s);
      for (std::size_t i = 0; agreed && i < plugs.size(); ++i) {
        if ((*agreed)[i] != (*places)[i]) (*agreed)[i].reset();
      }
    }
    return agreed;
  }

  std::optional<Places> with_pauses(double& period_s) const {
    Rhythm rhythm = rhythm_of(plugs, first_s, period_s = usual_period_s(plugs));
    if (auto places = places_in(rhythm)) return places;
    // A pause may also last a whole number of periods.
    for (Room& room : rhythm.rooms) room.fewest = 0;
    return places_in(rhythm);
  }
};

/// Where the count of wells cannot be checked: from the start, while the plugs keep the beat.
Places counted_from_start(const Rhythm& rhythm, std::size_t wells) {
  Places places(rhythm.rooms.size());
  std::size_t place = 0;
  for (std::size_t i = 0; i < rhythm.on_beat && rhythm.rooms[0].most == 0; ++i) {
    place += static_cast<std::size_t>(rhythm.rooms[i].fewest);
    if (place < wells) places[i] = place++;
  }
  return places;
}

}  // namespace

void WellOrder::add(Plug plug, double first_s) {
  plugs_.push_back(plug);
  first_s_ = first_s;
}

std::vector<WellOrder::Turn> WellOrder::take(const Places& places, double period_s) {
  std::vector<Turn> turns;
  for (; plugs_taken_ < places.size(); ++plugs_taken_) {
    std::optional<std::size_t> place = places[plugs_taken_];
    if (place < wells_taken_) place.reset();
    const double start_s = plugs_[plugs_taken_].start_s;
    for (; wells_taken_ < place; ++wells_taken_) {
      const double earlier_s = period_s * static_cast<double>(place.value_or(0) - wells_taken_);
      turns.push_back({wells_taken_, false, in_doubt_, std::max(clock_s_, start_s - earlier_s)});
    }
    turns.push_back({place, true, !place, clock_s_ = start_s});
    in_doubt_ = !place;
    if (place) ++wells_taken_;
  }
  return turns;
}

std::vector<WellOrder::Turn> WellOrder::take_certain() {
  Places places;
  for (double free_s = first_s_; places.size() < std::min(plugs_.size(), wells_);) {
    const Plug& plug = plugs_[places.size()];
    if (plug.start_s - free_s >= plug.end_s - plug.start_s) break;
    free_s = plug.end_s;
    places.emplace_back(places.size());
  }
  return take(places, 0);
}

std::vector<WellOrder::Turn> WellOrder::take_so_far() {
  if (plugs_taken_ == plugs_.size()) return {};
  const Rhythm rhythm = rhythm_of(plugs_, first_s_, usual_period_s(plugs_));
  return take(counted_from_start(rhythm, wells_), rhythm.period_s);
}

std::vector<WellOrder::Turn> WellOrder::take_rest(double last_s, bool whole) {
  std::optional<Places> places;
  double period_s = 0;
  if (plugs_.size() > wells_) {
    // The others may have come before the sheet's as well as after them.
    places.emplace(plugs_.size());
  } else if (whole && !plugs_.empty()) {
    const WholeRun run{plugs_, first_s_, last_s, wells_};
    places = run.without_pause(period_s);
    if (!places) places = run.with_pauses(period_s);
  }
  std::vector<Turn> turns = places ? take(*places, period_s) : take_so_far();
  for (; wells_taken_ < wells_; ++wells_taken_)
    turns.push_back(
        {wells_taken_, false, in_doubt_, clock_s_ = std::min(last_s, clock_s_ + period_s)});
  return turns;
}

}  // namespace driftd
