#pragma once

#include <optional>
#include <string>
#include <vector>

#include "acquisition/frame/frame.hpp"

namespace driftd {

/// Follows a few dozen of the tallest peaks through the raw frames of one field, for far less than
/// a search for ions costs. A peak that fades, as in a chromatogram, gives way to another.
class Landmarks {
 public:
  /// The median change since the start, with its standard error.
  struct Shift {
    std::size_t peaks = 0;
    double time_percent = 0;
    double time_sd_percent = 0;
    double mass_ppm = 0;
    double mass_sd_ppm = 0;
    /// That of a typical one.
    double arrival_ms = 0;
  };

  /// Adds the frame to the block in hand. `sequence` is empty unless it is multiplexed.
  void add(const Frame& frame, const std::string& sequence);

  /// Whether the block has lasted long enough, and holds enough ions.
  [[nodiscard]] bool block_is_full() const;

  /// Measures the block and empties it. `explained_percent` is the change of arrival times that the
  /// gauges account for; without it the block is only dropped. Nothing if too few peaks tell.
  std::optional<Shift> close_block(std::optional<double> explained_percent);

 private:
  struct Place {
    /// Logarithms, in percent and in ppm.
    double time = 0;
    double mass = 0;
  };

  struct Peak {
    /// The window around it, and the block's counts there along each axis.
    std::uint32_t first_scan = 0;
    std::uint32_t first_bin = 0;
    std::vector<float> by_scan;
    std::vector<float> by_bin;
    /// How much later than the ion this packet of it arrives in a multiplexed frame.
    double packet_scans = 0;
    std::optional<Place> start;
    int blocks_missed = 0;
    double counts_before = 1;

    [[nodiscard]] double counts() const;
  };

  void replenish(const Frame& frame, const std::string& sequence);
  /// Returns how many of the peaks that were followed should have been strong in this block.
  std::ptrdiff_t disown_changed_peaks();
  [[nodiscard]] bool is_strong(double counts) const;
  [[nodiscard]] std::optional<Place> place_of(const Peak& peak) const;

  std::vector<Peak> peaks_;
  Axes axes_;
  std::optional<double> counts_per_ion_;
  /// The shift that new peaks are taken to have.
  Place sure_shift_;
  std::uint32_t frames_ = 0;
  double start_s_ = 0;
  double end_s_ = 0;
  double last_block_s_ = 0;
};

}  // namespace driftd
