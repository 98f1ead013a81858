#include "acquisition/association/stepped_field.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "acquisition/association/joint_fit.hpp"
#include "acquisition/ions/catalogue.hpp"
#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {

struct MeasuredCatalogue::Field {
  FieldStep step;
  Axes axes;
  std::uint32_t scans = 0;
  ScanMap map;
  std::optional<PeakModel> peaks;
  /// The step's counts when its map and its peak model were learnt.
  double learnt_counts = 0;
  /// For each entry, a measurement of each of its peaks. Empty for an entry that gives no row.
  std::vector<std::vector<Measurement>> measured;

  void take(FieldStep latest) {
    step = std::move(latest);
    axes = step.signal->axes;
    scans = step.signal->sums.scans();
  }

  void learn_peaks(std::span<const CatalogueEntry> entries) {
    std::vector<SoughtIon> strongest = strongest_of(entries);
    for (SoughtIon& ion : strongest) ion = moved(std::move(ion));
    peaks.emplace(*step.signal, strongest);
    learnt_counts = step.counts;
  }

  void measure(const CatalogueEntry& entry, std::size_t index) {
    if (!peaks) return;
    measured[index] = measure_ion(*step.signal, *peaks, moved(entry.sought), model::field_stray);
    for (Measurement& peak : measured[index]) peak.scan += scans_before(entry.sought);
  }

  /// Those of the cycles that pass before the ion arrives.
  [[nodiscard]] double scans_before(const SoughtIon& ion) const {
    return scans * std::max(0.0, std::floor(map(ion.scans.front()) / scans));
  }

  [[nodiscard]] SoughtIon moved(SoughtIon ion) const {
    const double before = scans_before(ion);
    for (double& scan : ion.scans) scan = map(scan) - before;
    for (SoughtIon::Isotope& isotope : ion.isotopes) {
      for (SoughtIon::Interference& other : isotope.interferences)
        other = {map(other.scan) - before, map.slope * other.sigma_scans, other.share};
    }
    return ion;
  }
};

namespace {

using Field = MeasuredCatalogue::Field;

/// A track, and its line if it has one.
struct Followed {
  Track track;
  std::optional<IonLine> line;
};

/// Whether the field shows the peak, apart from any stronger one.
bool shows(const std::vector<Measurement>& peaks, std::size_t index, const CatalogueEntry& entry,
           const Field& field) {
  const Measurement& peak = peaks[index];
  for (std::size_t other = 0; other < peaks.size(); ++other) {
    if (entry.peaks[other].snr > entry.peaks[index].snr &&
        std::abs(peaks[other].scan - peak.scan) < model::least_separation * peak.width)
      return false;
  }
  const double within = peak.scan - field.scans_before(entry.sought);
  return peak.snr > model::least_field_snr && within > peak.width &&
         within + peak.width < field.scans &&
         std::abs(peak.scan - field.map(entry.sought.scans[index])) <
             3 * model::field_stray * peak.width;
}

/// A conformer that overlaps another must show at most fields. Otherwise the sum of the fields
/// only smeared one peak, and the two are measured as one.
void measure_at_all(CatalogueEntry& entry, std::size_t index, std::span<Field> fields) {
  for (;;) {
    for (Field& field : fields) field.measure(entry, index);
    std::optional<std::size_t> doubtful;
    for (std::size_t i = 0; i < entry.peaks.size() && entry.peaks.size() > 1; ++i) {
      std::size_t shown = 0;
      for (const Field& field : fields)
        shown += shows(field.measured[index], i, entry, field) ? 1 : 0;
      if (entry.peaks[i].flags.has(Flag::overlapped) && 2 * shown <= fields.size() &&
          (!doubtful || entry.peaks[i].snr < entry.peaks[*doubtful].snr))
        doubtful = i;
    }
    if (!doubtful) return;
    const auto erase = [&](auto& list) {
      list.erase(list.begin() + static_cast<std::ptrdiff_t>(*doubtful));
    };
    erase(entry.peaks);
    erase(entry.evidence);
    erase(entry.sought.scans);
  }
}

/// An ion that is slower than the cycle even at the highest field was found too early there, and so
/// was sought at the wrong times in the others.
void try_a_cycle_later(CatalogueEntry& entry, std::size_t index, std::span<Field> fields) {
  constexpr double least_snr = 10;
  const auto fields_showing = [&] {
    return std::ranges::count_if(
        fields, [&](const Field& field) { return shows(field.measured[index], 0, entry, field); });
  };
  if (entry.peaks.size() != 1 || entry.peaks[0].snr < least_snr ||
      2 * fields_showing() > std::ssize(fields))
    return;
  for (const double direction : {1, -1}) {
    entry.sought.scans[0] += direction * fields[0].scans;
    for (Field& field : fields) field.measure(entry, index);
    if (fields_showing() >= std::max<std::ptrdiff_t>(3, std::ssize(fields) - 2)) return;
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
  return ion;
}

std::optional<Followed> follow(const CatalogueEntry& entry, std::size_t index, std::size_t peak,
                               std::span<const Field> fields, const Tube& tube) {
  std::vector<Ion> sightings;
  IonLine found;
  SteppedFit fit{.temperature_k = tube.temperature_k};
  PathScore path;
  std::size_t distinct = 0;
  double widening = 0;
  // A cycle may last a little longer than its scans, so the fields at which the ion arrives in the
  // next one count only where the others are too few.
  const auto in_time = std::ranges::count_if(fields, [&](const Field& field) {
    return field.scans_before(entry.sought) == 0 &&
           shows(field.measured[index], peak, entry, field);
  });
  std::size_t passed_over = 0;
  for (std::size_t f = 0; f < fields.size(); ++f) {
    if (in_time >= 4 && fields[f].scans_before(entry.sought) > 0) {
      ++passed_over;
      continue;
    }
    const std::vector<Measurement>& measured = fields[f].measured[index];
    if (!shows(measured, peak, entry, fields[f])) continue;
    const FieldStep& step = fields[f].step;
    const Ion& ion = sightings.emplace_back(entry.ion_of(peak, measured[peak], fields[f].axes));
    widening += measured[peak].widening;
    const double slowness = tube.slowness(step.field);
    const double x = tube.x_of(step.field) / slowness;
    // A field that was visited twice adds precision, but no evidence for a line.
    if (found.points.empty() || x > 1.01 * found.points.back().x) ++distinct;
    found.points.push_back({x, ion.arrival_ms / slowness,
                            std::hypot(ion.arrival_sd_ms, model::timing_scatter * ion.arrival_ms)});
    found.steps.push_back(f);
    fit.points.push_back({step.number, ion.arrival_ms, 0, 1, ion.intensity, ion.counting_sd_ms});
    Sighting sighting(ion, step.field, tube, 1);
    sighting.log_intensity.value -= std::log1p(step.counts);
    path.add(sighting);
  }
  if (2 * sightings.size() < fields.size() - passed_over) return std::nullopt;
  Followed followed{{combined(sightings), fit.points.front().step}};
  // A peak looks wide at one field in a few by chance, so all of them judge its width.
  if (widening < static_cast<double>(sightings.size()) * std::log(model::broad_width))
    followed.track.ion.flags.set(Flag::broad, false);
  auto line = distinct >= 3 && path.physical(tube) ? fit_line(found.points, Regression::robust)
                                                   : std::nullopt;
  if (!line || !(line->slope > 0)) return followed;
  fit.r_squared = line->r_squared;
  fit.probability = 1 / (1 + std::exp(-std::max(path.score(fields.size() - passed_over), -30.0)));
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

/// Taking the fields by strength makes the answer independent of the order they were run in.
void sort_by_field(std::vector<FieldStep>& steps, const Tube& tube) {
  if (steps.size() > 1)
    std::ranges::stable_sort(steps, {},
                             [&](const FieldStep& step) { return tube.x_of(step.field); });
}

/// Calls measure(index) for each entry that can give a row, up through the fields' spectra.
void for_entries(std::span<const CatalogueEntry> entries, std::span<const Field> fields,
                 Workers& workers, const auto& measure) {
  workers.for_ranges(entries.size(), 64, [&](std::size_t first, std::size_t end) {
    std::vector<ReadAhead> aheads;
    aheads.reserve(fields.size());
    for (const Field& field : fields) aheads.emplace_back(field.step.signal->sums);
    for (std::size_t i = first; i < end; ++i) {
      if (std::ranges::none_of(entries[i].evidence,
                               [](const auto& one) { return one.has_value(); }))
        continue;
      for (ReadAhead& ahead : aheads)
        ahead.reach(fields[0].axes.bin_at(entries[i].discoveries[0].mz));
      measure(i);
    }
  });
}

}  // namespace

MeasuredCatalogue::MeasuredCatalogue(std::vector<FieldStep> steps, const Tube& tube,
                                     const IonSearch& search) {
  sort_by_field(steps, tube);
  Workers& workers = search.workers();
  for (FieldStep& step : steps) fields_.emplace_back().take(std::move(step));
  const Signal& highest = *fields_[0].step.signal;
  landmarks_ = landmarks_of(highest);
  reference_ = fields_[0].step.field;
  reference_period_ms_ = highest.axes.scan_period_ms;
  if (fields_.size() == 1) {
    entries_ = search.catalogue(highest, 1).entries;
    for (const CatalogueEntry& entry : entries_) fields_[0].measured.push_back(entry.peaks);
    fields_[0].step.signal.reset();
    return;
  }
  workers.for_each(fields_.size() - 1,
                   [&](std::size_t i, std::size_t /*thread*/) { align(fields_[i + 1], tube); });
  std::vector<const Signal*> signals;
  std::vector<ScanMap> maps;
  for (const Field& field : fields_) {
    signals.push_back(field.step.signal.get());
    maps.push_back(field.map);
  }
  entries_ = search.catalogue(sum_of_fields(signals, maps, workers), fields_.size()).entries;
  workers.for_each(fields_.size(), [&](std::size_t i, std::size_t /*thread*/) {
    fields_[i].learn_peaks(entries_);
    fields_[i].measured.resize(entries_.size());
  });
  for_entries(entries_, fields_, workers, [&](std::size_t i) {
    measure_at_all(entries_[i], i, fields_);
    try_a_cycle_later(entries_[i], i, fields_);
  });
  for (Field& field : fields_) field.step.signal.reset();
}

MeasuredCatalogue::~MeasuredCatalogue() = default;

void MeasuredCatalogue::align(Field& field, const Tube& tube) const {
  const Signal& signal = *field.step.signal;
  const double slower = tube.x_of(field.step.field) / tube.x_of(reference_);
  field.map = map_scans(
      landmarks_, landmarks_of(signal),
      reference_period_ms_ / signal.axes.scan_period_ms * (std::isnormal(slower) ? slower : 1),
      field.scans);
}

void MeasuredCatalogue::remeasure(std::vector<FieldStep> steps, const Tube& tube,
                                  Workers& workers) {
  // The peak model and the map hardly change until the signal has grown by this factor.
  constexpr double relearning_growth = 1.5;
  sort_by_field(steps, tube);
  std::vector<Field> before = std::exchange(fields_, {});
  for (FieldStep& step : steps) {
    const auto known =
        std::ranges::find(before, step.number, [](const Field& one) { return one.step.number; });
    Field& field = fields_.emplace_back(known == before.end() ? Field{} : std::move(*known));
    const bool met = known != before.end() && field.step.version == step.version;
    field.take(std::move(step));
    if (!met) {
      if (!field.peaks || field.step.counts > relearning_growth * field.learnt_counts) {
        align(field, tube);
        field.learn_peaks(entries_);
      }
      field.measured.resize(entries_.size());
      for_entries(entries_, {&field, 1}, workers,
                  [&](std::size_t i) { field.measure(entries_[i], i); });
    }
    field.step.signal.reset();
  }
}

std::vector<Ion> MeasuredCatalogue::ions_at(std::uint32_t step) const {
  const Field& field =
      *std::ranges::find(fields_, step, [](const Field& one) { return one.step.number; });
  std::vector<Ion> ions;
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    const CatalogueEntry& entry = entries_[i];
    for (std::size_t peak = 0; peak < entry.peaks.size(); ++peak) {
      // A field without a peak model is the very signal of the discovery.
      if (entry.evidence[peak] && (!field.peaks || shows(field.measured[i], peak, entry, field)))
        ions.push_back(entry.ion_of(peak, field.measured[i][peak], field.axes));
    }
  }
  std::ranges::stable_sort(ions, {},
                           [](const Ion& ion) { return std::pair(ion.mz, ion.arrival_ms); });
  return ions;
}

std::vector<Track> MeasuredCatalogue::tracks(const Tube& tube, Workers& workers) const {
  std::vector<std::vector<Followed>> followed(entries_.size());
  workers.for_ranges(entries_.size(), 64, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) {
      for (std::size_t peak = 0; peak < entries_[i].peaks.size(); ++peak) {
        auto one =
            entries_[i].evidence[peak] ? follow(entries_[i], i, peak, fields_, tube) : std::nullopt;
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
  fit_jointly(lines, fields_.size(), workers);
  auto line = lines.begin();
  for (Track& track : tracks) {
    if (track.fit) describe_line(*line++, tube, fields_.size(), track.ion, *track.fit);
  }
  std::ranges::stable_sort(tracks, {}, [](const Track& track) { return track.ion.mz; });
  return tracks;
}

}  // namespace driftd
