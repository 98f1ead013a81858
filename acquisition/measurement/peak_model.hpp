#pragma once

#include <array>
#include <span>

#include "acquisition/measurement/conformers.hpp"

namespace driftd {

/// What a single conformer looks like on this instrument, at this field.
class PeakModel {
 public:
  static constexpr std::size_t most_examples = 60;

  /// Learns from the narrow ones among `ions`, which have one peak each and come strongest first.
  PeakModel(const Signal& signal, std::span<const SoughtIon> ions);

  [[nodiscard]] ExpectedPeak expected(const ArrivalProfile& profile, int charge) const;

 private:
  struct Example;
  static constexpr int terms = 5;
  using Terms = std::array<double, terms>;
  struct Width {
    double log_scans = 0;
    /// Its derivatives by the coefficients, and by the log of the scan.
    Terms slopes{};
    double exponent = 0;
  };

  /// A strong ion, and how many times it exceeds the detector's linear range.
  struct Packet {
    double scan = 0;
    double width = 0;
    double overload = 1;
  };

  [[nodiscard]] double density_of(const ArrivalProfile& profile) const;
  [[nodiscard]] Width width_at(const ArrivalProfile& profile, double scan, int charge) const;
  void learn_widths(std::vector<Example>& examples);
  void learn_shape(std::vector<Example>& examples);

  std::vector<Packet> dense_packets_;
  PeakWidths rough_;
  Terms coefficients_;
  std::array<Terms, terms> covariance_{};
  /// The doubt about the log of a width besides that of the coefficients.
  double width_sd_;
  PeakShape shape_ = PeakShape::candidates().front();
  double shape_error_;
};

}  // namespace driftd
