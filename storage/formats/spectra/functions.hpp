#pragma once

#include "storage/formats/spectra/spectrum.hpp"

namespace driftd::spectra {

/// Tells apart the functions of a Waters run, which converters often give one MS level. In each
/// polarity the lowest holds the precursors. Another that comes as often is at high energy, and one
/// that comes seldom, or a third, is the lock spray.
class Functions {
 public:
  /// Call it for every spectrum of the run, before the others.
  void count(const Spectrum& spectrum);

  [[nodiscard]] FrameKind kind_of(const Spectrum& spectrum) const;
  /// On those whose kind the file does not state.
  [[nodiscard]] std::vector<std::string> remarks() const;

 private:
  using Key = std::pair<Polarity, int>;
  [[nodiscard]] FrameKind kind_of(const Key& key) const;

  std::map<Key, std::uint32_t> frames_;
  std::uint32_t last_frame_ = 0;
};

}  // namespace driftd::spectra
