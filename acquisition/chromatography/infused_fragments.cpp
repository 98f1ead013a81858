#include "acquisition/chromatography/infused_fragments.hpp"

#include <cmath>

#include "acquisition/chromatography/fragments.hpp"

namespace driftd {

void InfusedFragments::add(const Frame& frame) {
  const auto energy_ev = energy_of(frame);
  if ((!sums_.contains(energy_ev) && sums_.size() == most_energies) ||
      !sums_[energy_ev].fits(frame, decoder_)) {
    ++left_out_;
    return;
  }
  sums_[energy_ev].add(frame, decoder_);
}

void InfusedFragments::assign(Results& results) {
  if (sums_.empty()) return;
  if (results.stepped) return results.warn("fragments are not assigned where the field is stepped");
  if (left_out_ > 0) {
    results.warn(concat(left_out_, " fragment frames are left out: their scans differ from those ",
                        "before them, or there are over ", most_energies, " collision energies"));
  }
  std::vector<Feature> precursors;
  precursors.reserve(results.rows.size());
  for (const Row& row : results.rows) precursors.push_back({row.ion});
  for (auto& [energy_ev, sum] : sums_) {
    std::vector<Feature> fragments;
    for (const Ion& ion : search_.find(Signal(sum.decoded(decoder_)))) fragments.push_back({ion});
    FragmentSorter sorter(energy_ev);
    sorter.add(std::move(fragments));
    sorter.assign(precursors, precursors.size(), INFINITY);
  }
  for (std::size_t i = 0; i < precursors.size(); ++i)
    results.rows[i].spectra = std::move(precursors[i].spectra);
}

}  // namespace driftd
