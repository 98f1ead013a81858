#include "acquisition/association/stepped_field.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/association/field_sum.hpp"
#include "acquisition/association/joint_fit.hpp"
#include "acquisition/ions/catalogue.hpp"
#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// One field, made ready for measuring the catalogue.
struct Field {
  FieldStep step;
  ScanMap map;
  std::optional<PeakModel> peaks;

  [[nodiscard]] SoughtIon moved(SoughtIon ion) const {
    for (double& scan : ion.scans) scan = map(scan);
    for (SoughtIon::Isotope& isotope : ion.isotopes) {
      for (SoughtIon::Interference& other : isotope.interferences)
        other = {map(other.scan), map.slope * other.sigma_scans, other.share};
    }
    return ion;
  }
};

/// A track, and its line if it has one.
struct Followed {
  Track track;
  std::optional<IonLine> line;
};

/// For each field, a measurement of each of an entry's peaks.
using Table = std::vector<std::vector<Measurement>>;

/// Whether the field shows the peak, apart from any stronger one.
bool shows(const std::vector<Measurement>& peaks, std::size_t index, const CatalogueEntry& entry,
           const Field& field) {
  const Measurement& peak = peaks[index];
  for (std::size_t other = 0; other < peaks.size(); ++other) {
    if (entry.peaks[other].snr > entry.peaks[index].snr &&
        std::abs(peaks[other].scan - peak.scan) < model::least_separation * peak.width)
      return false;
  }
  return peak.snr > model::least_field_snr && peak.scan > 0 &&
         peak.scan + 1 < field.step.signal->sums.scans() &&
         std::abs(peak.scan - field.map(entry.sought.scans[index])) <
             3 * model::field_stray * peak.width;
}

/// A conformer that overlaps another must show at most fields. Otherwise the sum of the fields
/// only smeared one peak, and the two are measured as one.
Table measure_at_all(CatalogueEntry& entry, std::span<const Field> fields) {
  for (;;) {
    Table table;
    for (const Field& field : fields)
      table.push_back(measure_ion(*field.step.signal, *field.peaks, field.moved(entry.sought),
                                  model::field_stray));
    std::optional<std::size_t> doubtful;
    for (std::size_t i = 0; i < entry.peaks.size() && entry.peaks.size() > 1; ++i) {
      std::size_t shown = 0;
      for (std::size_t f = 0; f < fields.size(); ++f)
        shown += shows(table[f], i, entry, fields[f]) ? 1 : 0;
      if (entry.peaks[i].flags.has(Flag::overlapped) && 2 * shown <= fields.size() &&
          (!doubtful || entry.peaks[i].snr < entry.peaks[*doubtful].snr))
        doubtful = i;
    }
    if (!doubtful) return table;
    const auto erase = [&](auto& list) {
      list.erase(list.begin() + static_cast<std::ptrdiff_t>(*doubtful));
    };
    erase(entry.peaks);
    erase(entry.evidence);
    erase(entry.sought.scans);
  }
}

/// The first sighting, with the m/z, the counts and the flags of them all.
Ion combined(const std::vector<Ion>& sightings) {
  Ion ion = sightings.front();
  double mz = ion.mz * ion.intensity;
  double squares = square(ion.snr);
  for (const Ion& one : std::span(sightings).subspan(1)) {
    mz += one.mz * one.intensity;
    squares += square(one.snr);
    ion.intensity += one.intensity;
    ion.flags.add(one.flags);
    std::ranges::transform(ion.isotopes, one.isotopes, ion.isotopes.begin(), std::plus{});
    std::ranges::transform(ion.lighter_isotopes, one.lighter_isotopes, ion.lighter_isotopes.begin(),
                           std::plus{});
  }
  ion.mz = mz / ion.intensity;
  ion.snr = std::sqrt(squares);
  // A peak looks wide at one field in a few by chance.
  ion.flags.set(Flag::broad,
                3 * std::ranges::count_if(
                        sightings, [](const Ion& one) { return one.flags.has(Flag::broad); }) >=
                    std::ssize(sightings));
  return ion;
}

std::optional<Followed> follow(const CatalogueEntry& entry, std::size_t index, const Table& table,
                               std::span<const Field> fields, const Tube& tube) {
  std::vector<Ion> sightings;
  IonLine found;
  SteppedFit fit{.temperature_k = tube.temperature_k};
  PathScore path;
  std::size_t distinct = 0;
  for (std::size_t f = 0; f < fields.size(); ++f) {
    if (!shows(table[f], index, entry, fields[f])) continue;
    const FieldStep& step = fields[f].step;
    const Ion& ion =
        sightings.emplace_back(entry.ion_of(index, table[f][index], step.signal->axes));
    const double slowness = tube.slowness(step.field);
    const double x = tube.x_of(step.field) / slowness;
    // A field that was visited twice adds precision, but no evidence for a line.
    if (found.points.empty() || x > 1.01 * found.points.back().x) ++distinct;
    found.points.push_back({x, ion.arrival_ms / slowness,
                            std::hypot(ion.arrival_sd_ms, model::timing_scatter * ion.arrival_ms)});
    found.steps.push_back(f);
    fit.points.push_back({step.number, ion.arrival_ms, 0, 1, ion.intensity});
    path.add(Sighting(ion, step.field, tube, 1));
  }
  if (2 * sightings.size() < fields.size()) return std::nullopt;
  Followed followed{{combined(sightings), fit.points.front().step}};
  auto line = distinct >= 3 && path.physical(tube) ? fit_line(found.points, Regression::robust)
                                                   : std::nullopt;
  if (!line || !(line->slope > 0)) return followed;
  fit.r_squared = line->r_squared;
  fit.probability = 1 / (1 + std::exp(-std::max(path.score(fields.size()), -30.0)));
  followed.track.ion.flags.set(Flag::ambiguous, fit.probability < 0.9);
  followed.track.fit = std::move(fit);
  found.mz = followed.track.ion.mz;
  found.line = std::move(*line);
  followed.line = std::move(found);
  return followed;
}

void describe_line(const IonLine& found, const Tube& tube, std::size_t fields, Ion& ion,
                   SteppedFit& fit) {
  const Line& line = found.line;
  fit.k0_cm2_per_vs = tube.k0_of(line.slope);
  fit.relative_sd = line.slope_sd / line.slope;
  fit.t0_ms = line.intercept;
  for (std::size_t i = 0; i < found.points.size(); ++i) {
    fit.points[i].residual_ms = found.points[i].y - line.at(found.points[i].x);
    fit.points[i].weight = line.weights[i];
  }
  ion.flags.set(Flag::field_skipped,
                found.points.size() < fields || std::ranges::count(line.weights, 0.0) > 0);
}

std::vector<CatalogueEntry> catalogue_of(std::vector<Field>& fields, const Tube& tube,
                                         const IonSearch& search) {
  const FieldStep& highest = fields[0].step;
  std::vector<std::vector<Landmark>> landmarks(fields.size());
  search.workers().for_each(fields.size(), [&](std::size_t i, std::size_t /*thread*/) {
    landmarks[i] = landmarks_of(*fields[i].step.signal);
  });
  for (std::size_t i = 1; i < fields.size(); ++i) {
    const FieldStep& step = fields[i].step;
    const double periods = highest.signal->axes.scan_period_ms / step.signal->axes.scan_period_ms;
    fields[i].map = map_scans(landmarks[0], landmarks[i],
                              periods * tube.x_of(step.field) / tube.x_of(highest.field));
  }
  std::vector<const Signal*> signals;
  std::vector<ScanMap> maps;
  for (const Field& field : fields) {
    signals.push_back(field.step.signal);
    maps.push_back(field.map);
  }
  std::vector<CatalogueEntry> entries =
      search.catalogue(sum_of_fields(signals, maps, search.workers()), fields.size());
  search.workers().for_each(fields.size(), [&](std::size_t i, std::size_t /*thread*/) {
    std::vector<SoughtIon> strongest = strongest_of(entries);
    for (SoughtIon& ion : strongest) ion = fields[i].moved(std::move(ion));
    fields[i].peaks.emplace(*signals[i], strongest);
  });
  return entries;
}

}  // namespace

std::vector<Track> follow_ions(std::vector<FieldStep> steps, const Tube& tube,
                               const IonSearch& search) {
  // Taking the fields by strength makes the answer independent of the order they were run in.
  std::ranges::stable_sort(steps, {}, [&](const FieldStep& step) { return tube.x_of(step.field); });
  std::vector<Field> fields;
  fields.reserve(steps.size());
  for (const FieldStep& step : steps) fields.push_back({step});
  std::vector<CatalogueEntry> entries = catalogue_of(fields, tube, search);

  std::vector<std::vector<Followed>> followed(entries.size());
  search.workers().for_ranges(entries.size(), 64, [&](std::size_t first, std::size_t end) {
    std::vector<ReadAhead> aheads;
    aheads.reserve(fields.size());
    for (const Field& field : fields) aheads.emplace_back(field.step.signal->sums);
    for (std::size_t i = first; i < end; ++i) {
      if (std::ranges::none_of(entries[i].evidence,
                               [](const auto& one) { return one.has_value(); }))
        continue;
      for (ReadAhead& ahead : aheads)
        ahead.reach(fields[0].step.signal->axes.bin_at(entries[i].discoveries[0].mz));
      const Table table = measure_at_all(entries[i], fields);
      for (std::size_t peak = 0; peak < entries[i].peaks.size(); ++peak) {
        auto one = entries[i].evidence[peak] ? follow(entries[i], peak, table, fields, tube)
                                             : std::nullopt;
        if (one) followed[i].push_back(std::move(*one));
      }
    }
  });
  std::vector<Track> tracks;
  std::vector<IonLine> lines;
  for (std::vector<Followed>& conformers : followed) {
    for (Followed& one : conformers) {
      tracks.push_back(std::move(one.track));
      if (one.line) lines.push_back(std::move(*one.line));
    }
  }
  fit_jointly(lines, steps.size(), search.workers());
  auto line = lines.begin();
  for (Track& track : tracks) {
    if (track.fit) describe_line(*line++, tube, steps.size(), track.ion, *track.fit);
  }
  std::ranges::stable_sort(tracks, {}, [](const Track& track) { return track.ion.mz; });
  return tracks;
}

}  // namespace driftd
