#pragma once

#include <array>
#include <vector>

namespace driftd {

/// Ions of one charge lie in a band of arrival time against m/z. The run's own sure ions trace the
/// bands out, and so say which charge to expect of the others.
class ChargeBands {
 public:
  /// Higher charges share the last band.
  static constexpr int bands = 6;

  struct Prior {
    /// The weight of the sure ions nearby, for each band.
    std::array<double, bands> near{};
    double total = 0;
    double mz = 0;

    [[nodiscard]] double of(int charge) const;
  };

  /// `arrival` is above 0, and may be in any unit, if it is always the same.
  void add(double mz, double arrival, int charge);
  [[nodiscard]] Prior at(double mz, double arrival) const;

 private:
  struct Member {
    /// The logs of m/z and of the arrival time over the root of m/z, in the kernel's half widths.
    float mass;
    float size;
    int band;
  };
  static Member member_at(double mz, double arrival, int charge);

  /// By size.
  std::vector<Member> members_;
};

}  // namespace driftd
