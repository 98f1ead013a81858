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
  for (const TargetIon& target : targets) {
    if (target.charge <= 0 || target.charge > most_charges) continue;
    targets_.push_back({target.mz, target.charge,
                        target.isotopes.empty() ? families_at(target.mz * target.charge).front()
                                                : pattern_of(target.isotopes, true),
                        target_odds});
  }
  std::ranges::stable_sort(targets_, {}, &KnownIon::mz);
}

std::vector<KnownIon> KnownIons::entries_near(double mz) const {
  const double reach = mz * tolerance_ppm_ / 1e6;
  std::vector<const LibraryEntry*> distinct;
  std::vector<KnownIon> found;
  for (const auto& library : libraries_) {
    const auto& entries = library->entries;
    for (auto entry = std::ranges::lower_bound(entries, mz - reach, {}, &LibraryEntry::mz);
         entry != entries.end() && entry->mz <= mz + reach && found.size() < most_entries_near;
         ++entry) {
      const auto same = [&](const LibraryEntry* other) {
        return other->charge == entry->charge && other->isotopes == entry->isotopes;
      };
      if (entry->charge == 0 || entry->isotopes.empty() || !(entry->isotopes.front() > 0) ||
          !compatible(entry->polarity, polarity_) || std::ranges::any_of(distinct, same)) {
        continue;
      }
      distinct.push_back(&*entry);
      // An entry keeps only the shares. Its masses lie between those of carbon and of chlorine.
      std::vector<Isotope> isotopes;
      for (const float share : entry->isotopes) {
        const auto place = static_cast<int>(isotopes.size());
        isotopes.push_back({place, 1.0015 * place, share});
      }
      found.push_back({entry->mz, entry->charge, pattern_of(isotopes, false), entry_odds});
    }
  }
  for (KnownIon& one : found) one.odds /= static_cast<double>(found.size());
  return found;
}

}  // namespace driftd
