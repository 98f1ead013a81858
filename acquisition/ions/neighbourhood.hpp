#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "acquisition/ions/spot_index.hpp"

namespace driftd {

/// The signal that arrives together with one peak, at the m/z where its isotopes could lie.
class Neighbourhood {
 public:
  /// Another peak, as it appears at that arrival time.
  struct Companion {
    double mz;
    std::uint32_t peak;
    double ions;
    /// The likelihood of its arrival time if it is an isotope, for each row.
    double together;
    /// All that its core holds, if that lies at the same arrival time.
    std::optional<double> gross;
    /// It is too weak to part into the conformers that the centre is one of, so they all share it.
    bool shared = false;
  };

  /// The arguments must outlive it.
  Neighbourhood(const std::vector<Peak>& peaks, const std::vector<Spot>& spots,
                const SpotIndex& index, const Scene& scene)
      : peaks_(peaks), spots_(spots), index_(index), scene_(scene) {}

  void centre_on(std::size_t peak);

  [[nodiscard]] const Peak& peak(std::size_t index) const { return peaks_[index]; }
  [[nodiscard]] const Spot& spot(std::size_t index) const { return spots_[index]; }
  /// Whether any heavier companion lies within so much m/z.
  [[nodiscard]] bool has_companion_within(double apart_mz) const;
  [[nodiscard]] std::size_t centre() const { return centre_; }
  /// The likeliest isotope so many nominal masses away for an ion of this charge, or null. It is
  /// valid until the next call.
  const Companion* companion_at(int places, int charge);
  [[nodiscard]] double erased_ions() const { return scene_.erased_ions(); }
  /// All that a peak's core would hold there, whether or not there is a peak.
  double ions_at(double mz);

 private:
  [[nodiscard]] bool is_near(std::size_t peak) const;
  [[nodiscard]] std::optional<Companion> as_companion(std::size_t peak) const;
  /// Whether a chain of sizeable companions leads so far.
  bool reaches(double mz);
  [[nodiscard]] std::optional<Companion> likeliest_at(int places, int charge);

  const std::vector<Peak>& peaks_;
  const std::vector<Spot>& spots_;
  const SpotIndex& index_;
  const Scene& scene_;
  std::size_t centre_ = 0;
  double span_mz_ = 0;
  /// How far the peaks before `followed_` lead.
  double end_mz_ = 0;
  std::size_t followed_ = 0;
  /// The answers so far for one charge, from the lightest place on.
  static constexpr int lightest_place = -8;
  int charge_ = 0;
  struct Answer {
    /// It is stale unless this is that of the centre and charge in hand.
    std::uint64_t question = 0;
    std::optional<Companion> companion;
  };
  std::uint64_t question_ = 0;
  std::vector<Answer> places_;
  std::vector<std::pair<std::uint32_t, double>> probed_;
};

/// Student's t density without its constant factor, which is 1 at 0. Real peaks stray further than
/// a normal distribution allows. It takes the square of the deviation, and has 5 degrees of
/// freedom.
inline double tolerance(double squared_deviation) {
  const double base = 5 / (5 + squared_deviation);
  return base * base * base;
}
inline constexpr double tolerance_factor = 0.38;

/// The density of an isotope's distance from its place, on an axis where peaks are `fwhm` wide. Now
/// and then an unseen neighbour pulls a peak much further than its noise does.
double likelihood_of_offset(double offset, double variance, double fwhm);

}  // namespace driftd
