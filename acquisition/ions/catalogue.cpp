#include "acquisition/ions/catalogue.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// In widths: discoveries of one ion that are closer are fitted together, and a peak that is further
// from all of them than the second is a stranger's.
constexpr double chained_widths = 4;
constexpr double furthest_shoulder = 1.7;

std::vector<CatalogueEntry> grouped(std::vector<Discovery> found, const Signal& signal) {
  std::ranges::stable_sort(found, {}, &Discovery::mz);
  std::vector<CatalogueEntry> entries;
  for (auto first = found.begin(); first != found.end();) {
    const double bin = signal.axes.bin_at(first->mz);
    const double last_mz = signal.axes.mz_at(bin + 0.6 * signal.widths.bins_at(bin));
    const auto end = std::find_if(first + 1, found.end(),
                                  [&](const Discovery& one) { return one.mz > last_mz; });
    std::stable_sort(first, end, [](const Discovery& a, const Discovery& b) {
      return std::pair(a.charge, a.scan) < std::pair(b.charge, b.scan);
    });
    for (const auto begin = first; first != end; ++first) {
      const Discovery* last = first == begin ? nullptr : &entries.back().discoveries.back();
      if (last == nullptr || last->charge != first->charge ||
          first->scan - last->scan > chained_widths * signal.widths.scans_at(first->scan) ||
          entries.back().discoveries.size() == most_conformers - 1) {
        entries.emplace_back();
      }
      entries.back().sought.scans.push_back(first->scan);
      entries.back().discoveries.push_back(std::move(*first));
    }
  }
  for (CatalogueEntry& entry : entries)
    std::ranges::stable_sort(entry.discoveries, std::greater{}, &Discovery::ions);
  return entries;
}

void note_interferences(const FittedIsotope& isotope, const CatalogueEntry& entry,
                        const AssignedPeaks& assigned, const Signal& signal,
                        SoughtIon::Isotope& sought) {
  const double width = signal.widths.bins_at(isotope.bin);
  const double reach = 4 * signal.widths.scans_at(entry.sought.scans.back());
  double own = 0;
  for (const Discovery& one : entry.discoveries)
    own += one.ions() / entry.discoveries[0].ions() * isotope.observed;
  assigned.for_each(
      isotope.bin - 2 * width, isotope.bin + 2 * width, [&](const AssignedPeak& peak) {
        if (peak.scan < entry.sought.scans.front() - reach ||
            peak.scan > entry.sought.scans.back() + reach ||
            std::ranges::count(entry.discoveries, peak.owner, &Discovery::owner) > 0) {
          return;
        }
        // The part of that peak which the isotope's window takes in.
        const double within =
            std::erfc((std::abs(peak.bin - isotope.bin) / peak.sigma_bins - 2.35) /
                      std::numbers::sqrt2) /
            2;
        const double share = within * peak.ions / own;
        // What arrives with the ion has its shape, whatever that is, and must not be cut out of it.
        if (std::abs(peak.scan - entry.discoveries[0].scan) < 0.4 * peak.sigma_scans) {
          sought.coarriving += share;
        } else if (share > 0.01) {
          sought.interferences.push_back({peak.scan, peak.sigma_scans, share});
        }
      });
}

void describe_isotopes(CatalogueEntry& entry, const AssignedPeaks& assigned, const Signal& signal) {
  const Discovery& best = entry.discoveries[0];
  entry.sought.charge = best.charge;
  entry.sought.envelope_fwhm_mz = best.envelope_fwhm_mz;
  if (best.envelope_fwhm_mz > 0) {
    entry.sought.isotopes = {{best.envelope_mz, 1}};
    return;
  }
  std::vector<FittedIsotope> isotopes = best.isotopes;
  std::erase_if(isotopes, [](const FittedIsotope& one) { return !(one.observed > 0); });
  std::ranges::stable_sort(isotopes, std::greater{}, &FittedIsotope::observed);
  const double total = best.ions();
  for (const FittedIsotope& one : isotopes) {
    if (one.offset == 0 && one.seen && one.observed > 0.25 * isotopes[0].observed)
      entry.sought.mass_isotope = entry.offsets.size();
    entry.offsets.push_back(one.offset);
    entry.sought.isotopes.push_back({one.mz, one.observed / total, one.seen});
    if (one.seen) note_interferences(one, entry, assigned, signal, entry.sought.isotopes.back());
  }
}

void resolve(CatalogueEntry& entry, const Signal& signal, const PeakModel& peaks,
             const IonSettings& settings) {
  entry.peaks = resolve_ion(signal, peaks, entry.sought);
  entry.sought.scans.clear();
  for (const Measurement& peak : entry.peaks) {
    entry.sought.scans.push_back(peak.scan);
    const auto distance = [&](const Discovery& one) {
      return std::abs(one.scan - peak.scan) / peak.width;
    };
    // Of several that lie on the peak, the strongest.
    const auto nearest = std::ranges::min_element(
        entry.discoveries, {}, [&](const Discovery& one) { return std::max(0.5, distance(one)); });
    const bool tail = std::ranges::any_of(entry.peaks, [&](const Measurement& other) {
      const double later = (peak.scan - other.scan) / peak.width;
      return later > -model::overlap_separation && later < furthest_shoulder &&
             peak.counts[0] < model::least_shoulder * other.counts[0];
    });
    // On a ridge, a long tail or a continuum, a shoulder is no conformer that could be found again.
    const bool blend =
        peak.flags.has(Flag::broad) ||
        std::max(nearest->evidence.background, peak.pedestal.first) > model::highest_pedestal;
    const bool own_maximum =
        distance(*nearest) < furthest_shoulder &&
        std::ranges::none_of(entry.peaks, [&](const Measurement& other) {
          return other.counts[0] *
                         bell((other.scan - nearest->scan) * fwhm_per_sigma / other.width) >
                     peak.counts[0] * bell(distance(*nearest) * fwhm_per_sigma) &&
                 &other != &peak;
        });
    const bool row =
        peak.counts[0] > 0 && peak.scan > 0 && peak.scan < signal.sums.scans() &&
        (own_maximum || (!tail && !blend && distance(*nearest) < 1.3 * furthest_shoulder &&
                         peak.snr >= 2 * settings.min_snr));
    Evidence evidence = nearest->evidence;
    evidence.widening = peak.widening;
    evidence.shoulder = !own_maximum;
    if (!entry.offsets.empty()) evidence.snr = std::min(evidence.snr, peak.snr);
    // The flanks of a broad peak looked like a streak to the seed.
    if (peak.flags.has(Flag::broad) && peak.pedestal.second < model::highest_pedestal / 2)
      evidence.snr = std::max(evidence.snr, peak.snr / 2);
    const bool likely = entry.offsets.empty() || is_worth_a_row(evidence, settings);
    entry.evidence.push_back(row && likely ? std::optional(evidence) : std::nullopt);
  }
}

}  // namespace

Ion CatalogueEntry::ion_of(std::size_t peak, const Measurement& measured, const Axes& axes) const {
  const Discovery& best = discoveries[0];
  const double period_ms = axes.scan_period_ms;
  Ion ion{best.mz + (offsets.empty() ? 0 : measured.mz_error),
          best.charge,
          measured.scan * period_ms,
          measured.scan_sd * period_ms,
          measured.width * period_ms,
          std::reduce(measured.counts.begin(), measured.counts.end(), 0.0),
          measured.snr,
          measured.shape_score};
  ion.counting_sd_ms = measured.counting_sd * period_ms;
  ion.flags = measured.flags;
  ion.flags.add(best.flags);
  if (best.flags.has(Flag::unresolved)) ion.fwhm_mz = best.envelope_fwhm_mz;
  const auto put = [&](int offset, double counts) {
    std::vector<float>& side = offset < 0 ? ion.lighter_isotopes : ion.isotopes;
    const auto index = static_cast<std::size_t>(offset < 0 ? -offset - 1 : offset);
    side.resize(std::max(side.size(), index + 1));
    side[index] = static_cast<float>(counts);
  };
  put(0, 0);
  for (std::size_t i = 0; i < offsets.size(); ++i) put(offsets[i], measured.counts[i]);
  if (offsets.empty()) {
    for (const FittedIsotope& one : best.isotopes)
      put(one.offset, ion.intensity * one.observed / best.ions());
  }
  const Evidence own = evidence.at(peak).value_or(best.evidence);
  state_confidence(ion, own, offsets.empty() ? best.confidence : confidence_from(own));
  return ion;
}

std::vector<Ion> Catalogue::ions(const Axes& axes) const {
  std::vector<Ion> ions;
  for (const CatalogueEntry& entry : entries) {
    for (std::size_t i = 0; i < entry.peaks.size(); ++i) {
      if (entry.evidence[i]) ions.push_back(entry.ion_of(i, entry.peaks[i], axes));
    }
  }
  std::ranges::stable_sort(ions, {},
                           [](const Ion& ion) { return std::pair(ion.mz, ion.arrival_ms); });
  return ions;
}

std::vector<SoughtIon> strongest_of(std::span<const CatalogueEntry> entries) {
  std::vector<std::pair<double, const SoughtIon*>> ranked;
  for (const CatalogueEntry& entry : entries) {
    if (entry.sought.scans.size() == 1 && entry.sought.envelope_fwhm_mz == 0)
      ranked.emplace_back(-entry.discoveries[0].ions(), &entry.sought);
  }
  std::ranges::sort(ranked);
  ranked.resize(std::min(ranked.size(), PeakModel::most_examples));
  std::vector<SoughtIon> strongest;
  strongest.reserve(ranked.size());
  for (const auto& one : ranked) strongest.push_back(*one.second);
  return strongest;
}

Catalogue catalogue_ions(const Signal& signal, const KnownIons& known, const IonSettings& settings,
                         Workers& workers) {
  AssignedPeaks assigned(signal);
  std::vector<CatalogueEntry> entries =
      grouped(discover_ions(signal, known, settings, assigned, workers), signal);
  workers.for_ranges(entries.size(), 64, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) describe_isotopes(entries[i], assigned, signal);
  });
  const PeakModel peaks(signal, strongest_of(entries));
  workers.for_ranges(entries.size(), 64, [&](std::size_t first, std::size_t end) {
    ReadAhead ahead(signal.sums);
    for (std::size_t i = first; i < end; ++i) {
      ahead.reach(signal.axes.bin_at(entries[i].discoveries[0].mz));
      resolve(entries[i], signal, peaks, settings);
    }
  });
  return {std::move(entries), peaks};
}

}  // namespace driftd
