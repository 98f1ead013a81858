#include "acquisition/ions/known_ions.hpp"

#include <algorithm>

namespace driftd {
namespace {

// A user names a target because it should be there. Most of a library is in no one sample.
constexpr double target_odds = 10;
constexpr double entry_odds = 0.5;
constexpr int most_charges = 1000;
constexpr std::size_t most_entries_near = 8;

}  // namespace

void KnownIons::add_targets(std::span<const TargetIon> targets) {
  Targets all{targets_->ions};
  for (const TargetIon& target : targets) {
    if (target.charge <= 0 || target.charge > most_charges) continue;
    all.ions.push_back({target.mz, target.charge,
                        target.isotopes.empty() ? families_at(target.mz * target.charge).front()
                                                : pattern_of(target.isotopes, true),
                        target_odds});
  }
  std::ranges::stable_sort(all.ions, {}, &KnownIon::mz);
  for (const KnownIon& ion : all.ions) {
    for (const Pattern::Peak& peak : ion.pattern.peaks) {
      if (!ion.is_tall(peak)) continue;
      all.tall.emplace_back(ion.mz + peak.shift_da / ion.charge, all.mzs.size());
      all.widest_sd_da = std::max(all.widest_sd_da, peak.shift_sd_da);
    }
    all.mzs.push_back(ion.mz);
  }
  std::ranges::sort(all.tall);
  targets_ = std::make_shared<const Targets>(std::move(all));
}

void KnownIons::targets_near(double mz, std::vector<std::size_t>& places) const {
  const double reach = 1.001 * mz * tolerance_ppm_ / 1e6 + targets_->widest_sd_da;
  const auto& tall = targets_->tall;
  places.clear();
  for (auto one = std::ranges::lower_bound(tall, std::pair(mz - reach, std::size_t{0}));
       one != tall.end() && one->first <= mz + reach; ++one)
    places.push_back(one->second);
  std::ranges::sort(places);
  places.erase(std::unique(places.begin(), places.end()), places.end());
}

std::vector<KnownIon> KnownIons::entries_for(double mz) const {
  std::vector<KnownIon> found;
  // Only chlorine and bromine make another isotope of a small ion the tallest.
  for (std::size_t tallest = 0; tallest <= 8 && !libraries_.empty(); tallest += 2)
    add_entries_near(mz - 0.9987 * static_cast<double>(tallest), tallest, found);
  for (KnownIon& one : found) one.odds /= static_cast<double>(found.size());
  return found;
}

void KnownIons::add_entries_near(double mz, std::size_t tallest,
                                 std::vector<KnownIon>& found) const {
  const double reach = mz * tolerance_ppm_ / 1e6;
  std::vector<const LibraryEntry*> distinct;
  for (const auto& library : libraries_) {
    const auto& entries = library->entries;
    for (auto entry = std::ranges::lower_bound(entries, mz - reach, {}, &LibraryEntry::mz);
         entry != entries.end() && entry->mz <= mz + reach && found.size() < most_entries_near;
         ++entry) {
      const auto same = [&](const LibraryEntry* other) {
        return other->charge == entry->charge && other->isotopes == entry->isotopes;
      };
      if (entry->charge == 0 || entry->isotopes.empty() || !(entry->isotopes.front() > 0) ||
          (tallest > 0 && (tallest >= entry->isotopes.size() ||
                           entry->isotopes[tallest] < entry->isotopes.front())) ||
          !compatible(entry->polarity, polarity_) || std::ranges::any_of(distinct, same)) {
        continue;
      }
      distinct.push_back(&*entry);
      // An entry keeps only the shares, which tell whether its heavier isotopes are halogens'.
      const bool halogens = entry->isotopes.size() > 2 && entry->isotopes[2] > entry->isotopes[1];
      std::vector<Isotope> isotopes;
      for (const float share : entry->isotopes) {
        const auto offset = static_cast<int>(isotopes.size());
        isotopes.push_back(
            {offset,
             halogens ? 0.9987 * (offset - offset % 2) + 1.0034 * (offset % 2) : 1.003 * offset,
             share});
      }
      found.push_back({entry->mz, entry->charge, pattern_of(isotopes, false), entry_odds});
    }
  }
}

}  // namespace driftd
