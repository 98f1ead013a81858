#pragma once

#include <span>
#include <vector>

#include "acquisition/ions/patterns.hpp"
#include "acquisition/ions/seed.hpp"
#include "acquisition/peaks/window.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {

/// That a seed is one isotope of a pattern at one charge.
struct Hypothesis {
  const Pattern* pattern = nullptr;
  /// Which of the pattern's peaks the seed is.
  std::size_t index = 0;
  int charge = 1;

  /// How many nominal masses the seed lies above the monoisotopic peak.
  [[nodiscard]] int seed_offset() const { return pattern->first_offset + static_cast<int>(index); }
};

/// One isotope of an ion that was found.
struct FittedIsotope {
  /// In nominal masses above the monoisotopic peak.
  int offset = 0;
  double mz = 0;
  double bin = 0;
  /// The ion's own, and their standard deviation.
  double ions = 0;
  double sd = 0;
  /// What was read at its m/z, or the ion's own where another ion adds to that.
  double observed = 0;
  /// It stands out of the noise, and is this ion's alone.
  bool seen = false;
};

/// Whether one of `mzs`, which rise, lies within `reach` of `mz`.
bool is_among(std::span<const double> mzs, double mz, double reach);

/// Tests hypotheses about one seed against the raw signal at the m/z of their isotopes.
class IsotopeFit {
 public:
  /// The arguments must outlive it.
  IsotopeFit(const Signal& signal, const AssignedPeaks& assigned)
      : signal_(signal), assigned_(assigned) {}

  void begin(const Seed& seed);

  /// A quick look at the isotopes that the hypothesis can least do without.
  bool plausible(const Hypothesis& hypothesis);
  /// The likelihood of the other isotopes' windows if it holds, over that if the seed stands alone.
  /// Other ions are expected at the m/z in `shared`, which rise. It gives up below `least`.
  double likelihood_ratio(const Hypothesis& hypothesis, double least,
                          std::span<const double> shared = {});
  /// Lightest first.
  std::vector<FittedIsotope> isotopes(const Hypothesis& hypothesis, std::span<const double> shared);

  /// Whether the instrument could part the isotopes of a singly charged ion here.
  [[nodiscard]] bool resolves_isotopes() const {
    return fwhm_per_sigma * seed_.sigma_bins < bins_per_mz_;
  }
  /// Whether the isotopes around the seed show more than carbon can explain.
  bool looks_uncommon(int charge);

  /// The unassigned ions so many nominal masses from the seed, at this charge.
  double ions_at(int charge, int offset) { return window_at(charge, offset).ions; }

 private:
  /// The signal at one nominal mass from the seed.
  struct IsotopeWindow {
    int charge;
    int offset;
    double bin;
    SpectrumWindow window;
    AssignedPeaks::Overlap overlap;
    /// At the middle of the window.
    PeakReading reading;
    Ridge ridge;
    /// Above the background and the assigned peaks, and their variance if there are none.
    double ions;
    double noise;
  };

  const IsotopeWindow& window_at(int charge, int offset);
  double walk(const Hypothesis& hypothesis, double least, std::span<const double> shared,
              std::vector<FittedIsotope>* fitted);

  const Signal& signal_;
  const AssignedPeaks& assigned_;
  Seed seed_;
  double bins_per_mz_ = 0;
  std::vector<IsotopeWindow> windows_;
};

}  // namespace driftd
