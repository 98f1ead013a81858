#pragma once

#include <deque>
#include <random>

#include "tests/support/analysis/laboratory.hpp"

namespace driftd::test {

/// Wells of about 2 s with no targets, dealt from one frame of the crowded run. Their calibrant run
/// is the real tune mix at the same field.
class DealtWells {
 public:
  /// What is wrong with the instrument. The gauges show none of it.
  struct Fault {
    double time_percent = 0;
    std::uint32_t delay_scans = 0;
    /// A third of the m/z range arrives this much later.
    std::uint32_t some_scans = 0;
    double mass_ppm = 0;
  };

  /// `field` picks the frame, from 0.
  DealtWells(std::size_t field, std::uint64_t seed);

  std::vector<Record> calibrant_run();
  std::vector<Record> next(const Fault& fault);
  std::vector<Record> next() { return next({}); }
  /// Such a well's frame, which follows the one before in time.
  Frame next_frame(const Fault& fault);
  RunInfo next_info();

  /// From now on a random half of the ions are missing. Every other time, all also become their
  /// homologues, among which are isomers of the earlier ones.
  void change_matrix();

 private:
  Frame whole_;
  Frame tune_mix_;
  std::mt19937_64 random_;
  std::deque<Frame> dealt_;
  std::uint64_t missing_bands_ = 0;
  double mz_offset_ = 0;
  std::uint32_t matrices_ = 0;
  std::uint32_t wells_ = 0;
  std::uint32_t frames_ = 0;
  double clock_s_ = 1.7e9;
};

/// What became of a campaign on a sound instrument.
struct SoundCampaign {
  int alerts = 0;
  int condemned = 0;
  int checked = 0;
  /// Of each checked well, in percent and in units of its stated error.
  std::vector<double> shifts_percent;
  std::vector<double> shifts_in_errors;
};

/// The matrix changes with each plate, and one calibrant run serves all.
SoundCampaign run_sound_campaign(DealtWells& source, int plates, int wells_on_plate);

}  // namespace driftd::test
