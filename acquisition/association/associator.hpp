#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "acquisition/association/path_score.hpp"

namespace driftd {

inline constexpr std::size_t most_fields = 32;
inline constexpr std::size_t most_peaks_per_field = 8;

/// One ion's way through the fields.
struct Path {
  static constexpr int skipped = -1;
  /// For each field, which of its peaks.
  std::vector<int> peaks;
  /// 0 if no peak's charge was measured.
  int charge = 0;
  double score = 0;
  /// That this ion is real and has mostly these peaks, given the other paths.
  double probability = 0;
};

/// Links the peaks of one narrow m/z window across fields, in the manner of PIXiE (Ma et al. 2017):
/// it keeps the best paths through the graph of peaks, and picks the likeliest set of them that
/// share no peak. The empty set competes too.
class Associator {
 public:
  Associator(const Tube& tube, std::size_t paths_kept);

  /// Extends every path by a field. There may be most_fields, each of most_peaks_per_field.
  void add_field(const FieldPoint& field, std::span<const Ion* const> peaks);

  /// The likeliest set so far, best first.
  [[nodiscard]] std::vector<Path> best_set() const;

 private:
  struct Partial {
    PathScore sums;
    /// One bit for the peak taken in each field.
    std::array<std::uint8_t, most_fields> taken{};
  };

  Tube tube_;
  std::size_t paths_kept_;
  std::size_t fields_ = 0;
  std::vector<Partial> paths_;
};

}  // namespace driftd
