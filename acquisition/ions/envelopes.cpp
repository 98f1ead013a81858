#include "acquisition/ions/envelopes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// The ratio of the second isotope to the first, for each dalton. The bounds hold
// perfluorinated phosphazenes (0.00025) and aromatic hydrocarbons (0.00085).
constexpr double least_ratio_per_da = 0.00012;
constexpr double most_ratio_per_da = 0.00085;
// Two chlorines or bromines make the third isotope up to twice the first.
constexpr double most_halogen_ratio = 2.2;
constexpr double halogen_spacing_da = 1.9975;

// After a strong pulse the detector rings and the cable returns an echo. Both arrive with the
// strong ion, to the scan.
constexpr double echo_ratio = 30;
constexpr double echo_after_ns = 220;
constexpr double echo_before_ns = 20;
// Ions scattered in the flight tube leave a far weaker and far longer trail.
constexpr double trail_ratio = 1000;
constexpr double trail_ns = 5000;

class Grouper {
 public:
  Grouper(const std::vector<Peak>& peaks, const Axes& axes, const PeakScale& scale)
      : peaks_(peaks), axes_(axes), scale_(scale), taken_(peaks.size()) {
    mz_.reserve(peaks.size());
    for (const Peak& peak : peaks) mz_.push_back(axes.mz_at(peak.bin));
  }

  std::vector<Envelope> group(int max_charge) {
    std::vector<std::size_t> order(peaks_.size());
    std::iota(order.begin(), order.end(), 0);
    // A broad peak is often two ions, and must not claim the isotopes of a sharp one before it can.
    std::ranges::stable_sort(order, std::greater{}, [&](std::size_t i) {
      return peaks_[i].area / std::max(peaks_[i].spread_rows, scale_.fwhm_rows / fwhm_per_sigma);
    });
    std::vector<Envelope> envelopes;
    // The second round forgives more noise, but only among the peaks that the first left alone.
    for (const bool strict : {true, false}) {
      for (const std::size_t seed : order) {
        if (taken_[seed]) continue;
        Envelope envelope;
        Chain chain = best_chain(seed, strict, max_charge, envelope.charge);
        if (strict && chain.size() == 1) continue;
        if (strict) fill_in(chain, seed, max_charge, envelope.charge);
        if (chain.size() > 1) subdivide(chain, seed, max_charge, envelope.charge);
        for (const std::size_t member : chain) {
          envelope.isotopes.push_back(&peaks_[member]);
          taken_[member] = true;
        }
        for (const Peak* isotope : envelope.isotopes) take_echoes(*isotope);
        if (envelope.charge != 0) take_stray_isotopes(chain, peaks_[seed], envelope.charge);
        envelopes.push_back(std::move(envelope));
      }
    }
    drop_trails(envelopes);
    drop_crowd(envelopes);
    return envelopes;
  }

 private:
  using Chain = std::vector<std::size_t>;

  [[nodiscard]] bool arrive_together(const Peak& a, const Peak& b, double widths) const {
    const double noise = 1 / std::min(a.snr, b.snr) + (a.clipped() || b.clipped() ? 0.25 : 0);
    return std::abs(a.apex_row - b.apex_row) < (widths + noise) * scale_.fwhm_rows;
  }

  // Weak peaks coincide by chance often enough to need this further test. A strong peak's tails
  // and conformers widen it beyond what its weak isotopes can show.
  [[nodiscard]] bool alike_in_shape(const Peak& a, const Peak& b) const {
    if (std::max(a.snr, b.snr) > 10) return true;
    const double per_ion_a = scale_.variance_per_count / a.area;
    const double per_ion_b = scale_.variance_per_count / b.area;
    const double centres = square(a.apex_row - b.apex_row) /
                           (square(a.spread_rows) * per_ion_a + square(b.spread_rows) * per_ion_b);
    const double widths =
        square(std::log(a.spread_rows / b.spread_rows)) / ((per_ion_a + per_ion_b) / 2);
    // Chi-square of two degrees of freedom, at 95% in the first round and 99.9% in the second.
    return centres + widths < (allowed_deviations_ <= 2 ? 5.99 : 13.8);
  }

  // The free peaks near the seed that arrive with it. Where conformers overlap, different isotopes
  // can peak on different ones, so two strong peaks also belong together if each spans the other.
  void gather_neighbours(std::size_t seed) {
    constexpr double reach_mz = 8;
    neighbours_.clear();
    const Peak& own = peaks_[seed];
    auto i = static_cast<std::size_t>(std::ranges::lower_bound(mz_, mz_[seed] - reach_mz / 2) -
                                      mz_.begin());
    for (; i < peaks_.size() && mz_[i] < mz_[seed] + reach_mz; ++i) {
      if (taken_[i] || i == seed) continue;
      const Peak& other = peaks_[i];
      const bool together = arrive_together(own, other, 0.4) ||
                            (holds_half(own, other.apex_row) && holds_half(other, own.apex_row));
      if (together && alike_in_shape(own, other)) neighbours_.push_back(i);
    }
    const double width = scale_.fwhm_columns_at(own.bin / scale_.bin_step) * scale_.bin_step;
    fwhm_mz_ = axes_.mz_at(own.bin + width) - mz_[seed];
  }

  static bool holds_half(const Peak& peak, double row) {
    return peak.spans(row) && 2 * peak.level(static_cast<int>(std::lround(row))) >
                                  *std::ranges::max_element(peak.profile);
  }

  /// The strongest neighbour that lies `step` from `from`.
  [[nodiscard]] std::optional<std::size_t> neighbour_at(std::size_t from, double step) const {
    std::optional<std::size_t> best;
    for (const std::size_t i : neighbours_) {
      const double offset = mz_[i] - mz_[from] - step;
      if (offset < -0.2 * std::abs(step)) continue;
      if (offset > 0.2 * std::abs(step)) break;
      const double noise = 1 / std::min(peaks_[from].snr, peaks_[i].snr);
      if (std::abs(offset) > 0.005 * std::abs(step) + (0.35 + 0.6 * noise) * fwhm_mz_) continue;
      if (!best || peaks_[i].area > peaks_[*best].area) best = i;
    }
    return best;
  }

  /// Whether heavier / lighter can lie between two ratios, given noise and clipping.
  [[nodiscard]] bool ratio_fits(std::size_t lighter, std::size_t heavier, double least,
                                double most) const {
    const Peak& a = peaks_[lighter];
    const Peak& b = peaks_[heavier];
    const double slack = 1.1 + allowed_deviations_ *
                                   std::sqrt(scale_.variance_per_count * (1 / a.area + 1 / b.area));
    // A very strong peak can lose counts in the detector without any cell reaching the ceiling.
    const double saturated = a.clipped() ? 2 : a.snr > 50 ? 1 : 0;
    const double ratio = b.area / a.area;
    return ratio * slack >= least && ratio <= std::max(most * slack, saturated);
  }

  void extend_to_lighter(Chain& chain, int charge) const {
    const double most = most_ratio_per_da * mz_[chain.front()] * charge + 0.05;
    while (const auto lighter = neighbour_at(chain.front(), -isotope_spacing_da / charge)) {
      if (!ratio_fits(*lighter, chain.front(), 0, most)) break;
      chain.insert(chain.begin(), *lighter);
    }
    while (charge == 1) {
      const auto first = neighbour_at(chain.front(), -halogen_spacing_da);
      if (!first || !ratio_fits(*first, chain.front(), 0, most_halogen_ratio)) break;
      const auto second = neighbour_at(*first, isotope_spacing_da);
      if (!second || !ratio_fits(*first, *second, 0, most)) break;
      chain.insert(chain.begin(), {*first, *second});
    }
  }

  void extend_to_heavier(Chain& chain, int charge) const {
    const double mass = mz_[chain.front()] * charge;
    while (const auto heavier = neighbour_at(chain.back(), isotope_spacing_da / charge)) {
      const auto index = static_cast<double>(chain.size());
      const double least = std::min(least_ratio_per_da * mass, 0.4) / (index * index);
      // Oxygen and sulphur keep the later isotopes from falling as fast as carbon's would.
      const double most = most_ratio_per_da * mass / index + (index == 1 ? 0.05 : 0.2);
      const bool halogen = charge == 1 && chain.size() >= 2 &&
                           ratio_fits(chain[chain.size() - 2], *heavier, 0, 1.0) &&
                           mz_[*heavier] - mz_[chain[chain.size() - 2]] < 2.003;
      if (!halogen && !ratio_fits(chain.back(), *heavier, least, most)) break;
      chain.push_back(*heavier);
    }
  }

  // The charge whose chain explains the most. Square roots keep one strong chance neighbour from
  // outweighing a series of isotopes.
  Chain best_chain(std::size_t seed, bool strict, int max_charge, int& best_charge) {
    allowed_deviations_ = strict ? 2 : 4;
    gather_neighbours(seed);
    Chain best{seed};
    double best_score = std::sqrt(peaks_[seed].area);
    Chain chain;
    for (int charge = 1; charge <= max_charge && !neighbours_.empty(); ++charge) {
      chain.assign(1, seed);
      extend_to_lighter(chain, charge);
      extend_to_heavier(chain, charge);
      // Only an ion of many isotopes can carry many charges.
      if (chain.size() < (mz_[seed] * charge > 2500 ? 3 : 2)) continue;
      double score = 0;
      for (const std::size_t member : chain) score += std::sqrt(peaks_[member].area);
      if (score > best_score) {
        best_score = score;
        best = chain;
        best_charge = charge;
      }
    }
    return best;
  }

  // Every second isotope of a doubly charged ion makes a chain too. If the ones between were missed
  // only narrowly, the higher charge is far likelier than the lower.
  void fill_in(Chain& chain, std::size_t seed, int max_charge, int& charge) {
    if (2 * charge > max_charge) return;
    int higher = 0;
    Chain fuller = best_chain(seed, false, max_charge, higher);
    if (higher <= charge || higher % charge != 0 || !std::ranges::includes(fuller, chain)) return;
    chain = std::move(fuller);
    charge = higher;
  }

  /// The first two of `chain` with `parts` - 1 peaks evenly between them, if there are such.
  [[nodiscard]] Chain divided(const Chain& chain, int charge, int parts) const {
    Chain finer{chain[0]};
    for (int part = 1; part < parts; ++part) {
      const auto next = neighbour_at(finer.back(), isotope_spacing_da / (charge * parts));
      // An envelope has no dips.
      const double along = 1.0 * part / parts;
      const double least =
          std::pow(peaks_[chain[0]].area, 1 - along) * std::pow(peaks_[chain[1]].area, along);
      if (!next || *next >= chain[1] || peaks_[*next].area < 0.6 * least) return {};
      finer.push_back(*next);
    }
    finer.push_back(chain[1]);
    return finer;
  }

  // Ragged isotopes can fail the tests of shape and ratio. Where they fill every place between two
  // others, too low a charge is the greater risk: it gives a wrong CCS that looks right.
  void subdivide(Chain& chain, std::size_t seed, int max_charge, int& charge) {
    if (2 * charge > max_charge) return;
    neighbours_.clear();
    auto i =
        static_cast<std::size_t>(std::ranges::lower_bound(mz_, mz_[chain[0]] - 1.1) - mz_.begin());
    for (; i < peaks_.size() && mz_[i] < mz_[chain.back()] + 1.1; ++i) {
      if (!taken_[i] && arrive_together(peaks_[seed], peaks_[i], 0.7)) neighbours_.push_back(i);
    }
    allowed_deviations_ = 4;
    for (int parts = max_charge / charge; parts > 1; --parts) {
      Chain finer = divided(chain, charge, parts);
      if (finer.empty()) continue;
      charge *= parts;
      extend_to_lighter(finer, charge);
      extend_to_heavier(finer, charge);
      chain = std::move(finer);
      return;
    }
  }

  /// Calls visit(index) for each peak that arrives with `strong`, lies between two delays of it,
  /// and is `ratio` times weaker.
  template <class Visit>
  void for_each_satellite(const Peak& strong, double before_ns, double after_ns, double ratio,
                          double widths, const Visit& visit) const {
    // A satellite of a weaker peak would be below any threshold of detection.
    if (strong.snr * strong.snr < ratio) return;
    const double ns = axes_.bin_width_ns;
    auto peak = std::ranges::lower_bound(peaks_, strong.bin - before_ns / ns, {}, &Peak::bin);
    for (; peak != peaks_.end() && peak->bin < strong.bin + after_ns / ns; ++peak) {
      if (peak->area * ratio < strong.area && arrive_together(strong, *peak, widths)) {
        visit(static_cast<std::size_t>(peak - peaks_.begin()));
      }
    }
  }

  // A faint isotope can miss its chain by noise alone, and would then pass for an ion.
  void take_stray_isotopes(const Chain& chain, const Peak& strongest, int charge) {
    const double spacing = isotope_spacing_da / charge;
    const double last_mz = mz_[chain.back()];
    for (std::size_t i = chain.back() + 1; i < peaks_.size() && mz_[i] < last_mz + 3.5 * spacing;
         ++i) {
      if (std::abs(std::remainder(mz_[i] - last_mz, spacing)) < fwhm_mz_ &&
          peaks_[i].area < 0.1 * strongest.area && peaks_[i].area < peaks_[chain.back()].area &&
          arrive_together(strongest, peaks_[i], 0.7)) {
        taken_[i] = true;
      }
    }
  }

  void take_echoes(const Peak& strong) {
    for_each_satellite(strong, echo_before_ns, echo_after_ns, echo_ratio, 0.4,
                       [&](std::size_t echo) { taken_[echo] = true; });
  }

  // A dense chemical background breaks up into lone peaks, and into pairs a whole mass apart. An
  // ion counts only if it stands out of the crowd of lone peaks near it.
  void drop_crowd(std::vector<Envelope>& envelopes) const {
    constexpr std::size_t crowd = 6;
    constexpr double reach_ns = 3000;

    std::vector<const Peak*> lone;
    for (const Envelope& envelope : envelopes) {
      if (envelope.charge == 0) lone.push_back(envelope.isotopes[0]);
    }
    std::ranges::sort(lone);
    std::vector<double> around;
    std::erase_if(envelopes, [&](const Envelope& envelope) {
      const Peak& own = *envelope.isotopes[0];
      double snr = 0;
      for (const Peak* isotope : envelope.isotopes) snr = std::hypot(snr, isotope->snr);
      // Isotopes are some evidence in themselves.
      const double beyond_any_crowd = envelope.charge == 0 ? 8 : 5;
      if (snr < 2 || snr > beyond_any_crowd) return false;
      const double reach = reach_ns / axes_.bin_width_ns;
      around.clear();
      for (auto other = std::ranges::lower_bound(lone, own.bin - reach, {}, &Peak::bin);
           other != lone.end() && (*other)->bin < own.bin + reach; ++other) {
        if (std::abs((*other)->apex_row - own.apex_row) < 4 * scale_.fwhm_rows)
          around.push_back((*other)->snr);
      }
      return around.size() >= crowd && snr < 2.2 * median(around);
    });
  }

  // A trail has no isotopes, so only lone peaks are taken for one.
  void drop_trails(std::vector<Envelope>& envelopes) const {
    std::vector<bool> in_trail(peaks_.size());
    for (const Peak& strong : peaks_) {
      for_each_satellite(strong, trail_ns, trail_ns, trail_ratio, 0.1,
                         [&](std::size_t weak) { in_trail[weak] = true; });
    }
    std::erase_if(envelopes, [&](const Envelope& envelope) {
      return envelope.charge == 0 &&
             in_trail[static_cast<std::size_t>(envelope.isotopes[0] - peaks_.data())];
    });
  }

  const std::vector<Peak>& peaks_;
  const Axes& axes_;
  const PeakScale& scale_;
  std::vector<double> mz_;
  std::vector<bool> taken_;
  std::vector<std::size_t> neighbours_;
  double fwhm_mz_ = 0;
  double allowed_deviations_ = 0;
};

}  // namespace

std::vector<Envelope> group_isotopes(const std::vector<Peak>& peaks, const Axes& axes,
                                     const PeakScale& scale, int max_charge) {
  return Grouper(peaks, axes, scale).group(max_charge);
}

}  // namespace driftd
