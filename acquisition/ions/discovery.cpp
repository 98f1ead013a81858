#include "acquisition/ions/discovery.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

#include "acquisition/ions/deisotoper.hpp"
#include "acquisition/ions/proteins/charge_series.hpp"
#include "acquisition/ions/proteins/unresolved.hpp"
#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// A crowded spectrum is cut into blocks of about so many maxima, which are searched side by side.
constexpr std::size_t block_maxima = 1000;
constexpr std::size_t most_blocks = 4;

// An ion of one field took 3 kB in the daemon. The rest is for its other fields, and the copies
// that subscribers and outlets hold.
constexpr double maximum_mb = 0.001;
constexpr double ion_mb = 0.02;

/// Keeps their order. Returns whether any were dropped.
template <class Item>
bool keep_strongest(std::vector<Item>& items, double most, const auto& strength_of) {
  const auto kept = static_cast<std::size_t>(most);
  if (items.size() <= kept) return false;
  std::vector<std::pair<double, std::size_t>> ranks;
  ranks.reserve(items.size());
  for (const Item& item : items) ranks.emplace_back(-std::invoke(strength_of, item), ranks.size());
  std::ranges::nth_element(ranks, ranks.begin() + static_cast<std::ptrdiff_t>(kept));
  ranks.resize(kept);
  std::ranges::sort(ranks, {}, [](const auto& rank) { return rank.second; });
  std::vector<Item> strongest;
  strongest.reserve(kept);
  for (const auto& rank : ranks) strongest.push_back(std::move(items[rank.second]));
  items = std::move(strongest);
  return true;
}

/// The indices of maxima, each after the number that it is sorted by.
using SeedOrder = std::vector<std::pair<float, std::uint32_t>>;

void assign(const Discovery& ion, const Signal& signal, AssignedPeaks& assigned) {
  const auto sigma_scans = static_cast<float>(signal.widths.scans_at(ion.scan) / fwhm_per_sigma);
  for (const FittedIsotope& isotope : ion.isotopes) {
    assigned.add({static_cast<float>(isotope.bin), static_cast<float>(ion.scan),
                  static_cast<float>(signal.widths.bins_at(isotope.bin) / fwhm_per_sigma),
                  sigma_scans, static_cast<float>(isotope.ions), static_cast<float>(isotope.sd),
                  ion.owner});
  }
}

class MaximaSearch {
 public:
  MaximaSearch(const Signal& signal, const KnownIons& known, const IonSettings& settings,
               Workers& workers)
      : signal_(signal),
        known_(known),
        settings_(settings),
        least_snr_(settings.min_snr * (signal.undecoded.empty() ? 1 : model::decoded_snr_share)),
        maxima_(find_maxima(signal, square(least_snr_) + 1, workers)),
        cut_(keep_strongest(maxima_, settings.memory_mb / maximum_mb, &Apex::ions)),
        ridges_(ridges_of(signal, maxima_, workers)) {}

  [[nodiscard]] bool is_cut() const { return cut_; }

  /// The blocks depend on the signal alone, so that the threads change no result.
  [[nodiscard]] std::size_t blocks() const {
    return std::bit_floor(std::clamp<std::size_t>(maxima_.size() / block_maxima, 1, most_blocks));
  }

  /// The ions of a block whose charge is clear, from its share of the maxima that stand out most.
  [[nodiscard]] std::vector<Discovery> clearest(std::size_t block) const {
    SeedOrder order;
    for (std::uint32_t i = 0; i < maxima_.size(); ++i) {
      if (maxima_[i].ions > model::band_ions + 5 * ridges_[i].ions)
        order.emplace_back(-maxima_[i].ions, i);
    }
    const std::size_t kept = std::min(order.size(), model::band_maxima);
    std::ranges::nth_element(order, order.begin() + static_cast<std::ptrdiff_t>(kept));
    order.resize(kept);
    const auto [first, end] = with_margins(block);
    std::erase_if(order, [&, from = first, to = end](const auto& one) {
      return one.second < from || one.second >= to;
    });
    std::vector<Discovery> found = explain(std::move(order), nullptr, block);
    std::erase_if(found, [](const Discovery& ion) {
      return ion.confidence < promised_confidence || ion.flags.has(Flag::charge_assumed);
    });
    return found;
  }

  /// Only ions that are near in m/z affect each other. So the strongest need come first only among
  /// their neighbours, and the work moves up through the spectrum, which keeps it in the cache.
  [[nodiscard]] std::vector<Discovery> all(std::size_t block, const ChargeBands& bands) const {
    SeedOrder order;
    for (auto [i, end] = with_margins(block); i < end; ++i) {
      const Apex& apex = maxima_[i];
      order.emplace_back(
          signal_.axes.mz_at(apex.bin) / model::lighter_first_mz - std::log(apex.ions), i);
    }
    return explain(std::move(order), &bands, block);
  }

 private:
  [[nodiscard]] std::size_t first_of(std::size_t block) const {
    return maxima_.size() * block / blocks();
  }

  /// The first and the end of the maxima whose ions may reach into the block.
  [[nodiscard]] std::pair<std::size_t, std::size_t> with_margins(std::size_t block) const {
    const auto beside = [&](std::size_t index, double apart_mz) -> std::size_t {
      if (index == 0 || index == maxima_.size()) return index;
      const double bin = maxima_[index].bin;
      const double there = signal_.bin_beside(bin, signal_.axes.mz_at(bin), apart_mz);
      return std::ranges::lower_bound(maxima_, there, {}, &Apex::bin) - maxima_.begin();
    };
    return {beside(first_of(block), -model::pattern_reach_mz),
            beside(first_of(block + 1), model::pattern_reach_mz / 2)};
  }

  /// Each ion is sought in what those before it leave. Only the block's own are returned.
  [[nodiscard]] std::vector<Discovery> explain(SeedOrder order, const ChargeBands* bands,
                                               std::size_t block) const {
    std::ranges::sort(order);
    AssignedPeaks assigned(signal_);
    Deisotoper deisotoper(signal_, known_, bands, assigned, settings_);
    std::vector<Discovery> found;
    ReadAhead ahead(signal_.sums);
    for (const auto& [rank, index] : order) {
      if (bands != nullptr) ahead.reach(maxima_[index].bin);
      const auto seed = seed_at(signal_, assigned, maxima_, index, ridges_[index], least_snr_);
      auto ion = seed ? deisotoper.explain(*seed, maxima_, index) : std::nullopt;
      if (!ion) continue;
      assign(*ion, signal_, assigned);
      if (index >= first_of(block) && index < first_of(block + 1)) found.push_back(std::move(*ion));
    }
    return found;
  }

  const Signal& signal_;
  const KnownIons& known_;
  const IonSettings& settings_;
  double least_snr_;
  std::vector<Apex> maxima_;
  bool cut_;
  std::vector<Ridge> ridges_;
};

}  // namespace

double Discovery::ions() const {
  double sum = 0;
  for (const FittedIsotope& isotope : isotopes) sum += isotope.observed;
  return sum;
}

std::vector<Discovery> discover_ions(const Signal& signal, const KnownIons& known,
                                     const IonSettings& settings, AssignedPeaks& assigned,
                                     Workers& workers) {
  const MaximaSearch search(signal, known, settings, workers);
  std::vector<std::vector<Discovery>> blocks(search.blocks());
  workers.for_each(blocks.size(), [&](std::size_t block, std::size_t /*thread*/) {
    blocks[block] = search.clearest(block);
  });
  ChargeBands bands;
  for (const std::vector<Discovery>& block : blocks) {
    for (const Discovery& ion : block)
      bands.add(ion.mz, signal.widths.slower_at(ion.scan), ion.charge);
  }
  std::vector<Envelope> envelopes;
  std::vector<Hump> humps;
  workers.for_each(blocks.size() + 1, [&](std::size_t task, std::size_t /*thread*/) {
    if (task == blocks.size()) {
      envelopes = find_envelopes(signal);
      humps = find_humps(signal);
    } else {
      blocks[task] = search.all(task, bands);
    }
  });
  std::vector<Discovery> found;
  for (std::vector<Discovery>& block : blocks) std::ranges::move(block, std::back_inserter(found));
  for (const Discovery& ion : found) assign(ion, signal, assigned);
  add_unresolved(found, envelopes, signal, known, settings);
  add_humps(found, humps, signal, known.polarity());
  if (keep_strongest(found, settings.memory_mb / ion_mb, &Discovery::ions) || search.is_cut()) {
    for (Discovery& ion : found) ion.flags.set(Flag::weak_peaks_dropped);
  }
  return found;
}

}  // namespace driftd
