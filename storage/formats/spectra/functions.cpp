#include "storage/formats/spectra/functions.hpp"

#include <utility>

namespace driftd::spectra {

void Functions::count(const Spectrum& spectrum) {
  const bool fresh = std::exchange(last_frame_, spectrum.frame) != spectrum.frame;
  if (fresh && spectrum.function != 0 && spectrum.kind == FrameKind::precursor)
    ++frames_[{spectrum.polarity, spectrum.function}];
}

FrameKind Functions::kind_of(const Key& key) const {
  const auto first = frames_.lower_bound({key.first, 0});
  const auto own = frames_.find(key);
  if (own == frames_.end() || own == first) return FrameKind::precursor;
  const bool last = std::next(own) == frames_.end() || std::next(own)->first.first != key.first;
  // The run may end between a frame and its partner.
  const bool seldom = own->second + 1 < first->second && 3 * own->second < 2 * first->second;
  return last && (seldom || key.second >= first->first.second + 2) ? FrameKind::mass_calibration
                                                                   : FrameKind::fragment;
}

FrameKind Functions::kind_of(const Spectrum& spectrum) const {
  return spectrum.kind == FrameKind::precursor ? kind_of(Key{spectrum.polarity, spectrum.function})
                                               : spectrum.kind;
}

std::vector<std::string> Functions::remarks() const {
  std::vector<std::string> remarks;
  for (const auto& entry : frames_) {
    const FrameKind kind = kind_of(entry.first);
    if (kind == FrameKind::precursor) continue;
    remarks.push_back(concat("function ", entry.first.second, " is taken for ",
                             kind == FrameKind::fragment ? "fragments" : "lock spray",
                             ", and gives no CCS"));
  }
  return remarks;
}

}  // namespace driftd::spectra
