#include "acquisition/chemistry/calibrants.hpp"

namespace driftd {

std::vector<Calibrant> tune_mix() {
  using enum Polarity;
  std::vector<Calibrant> mix{
      {"", 118.086255, 1, 121.30, positive},  {"", 322.048121, 1, 153.73, positive},
      {"", 622.028960, 1, 202.96, positive},  {"", 922.009798, 1, 243.64, positive},
      {"", 1221.990637, 1, 282.20, positive}, {"", 1521.971475, 1, 316.96, positive},
      {"", 1821.952313, 1, 351.25, positive}, {"", 2121.933152, 1, 383.03, positive},
      {"", 2421.913990, 1, 412.96, positive}, {"", 2721.894829, 1, 441.21, positive},
      {"", 112.985587, 1, 108.23, negative},  {"", 301.998139, 1, 140.04, negative},
      {"", 601.978977, 1, 180.77, negative},  {"", 1033.988109, 1, 255.34, negative},
      {"", 1333.968947, 1, 284.76, negative}, {"", 1633.949786, 1, 319.03, negative},
      {"", 1933.930624, 1, 352.55, negative}, {"", 2233.911463, 1, 380.74, negative},
      {"", 2533.892301, 1, 412.99, negative}, {"", 2833.873139, 1, 432.62, negative},
  };
  for (Calibrant& ion : mix) ion.name = "tune mix " + decimals(ion.mz, 0);
  return mix;
}

void check_calibrant(const Calibrant& calibrant) {
  const auto check = [&](double value, const char* what) {
    if (!(value > 0 && value < 1e7)) {
      fail(Fault::bad_setting, "calibrant '", calibrant.name, "': its ", what, " is ", value,
           "; it must be a positive number");
    }
  };
  check(calibrant.mz, "m/z");
  check(calibrant.ccs_a2, "CCS");
  if (calibrant.charge < 0 || calibrant.charge > 999) {
    fail(Fault::bad_setting, "calibrant '", calibrant.name, "': its charge is out of range");
  }
}

}  // namespace driftd
