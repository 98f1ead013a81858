#include "tests/support/real/dealt_wells.hpp"

#include "acquisition/support/wells.hpp"
#include "tests/support/real/crowded.hpp"
#include "tests/support/real/recutting.hpp"

namespace driftd::test {
namespace {

constexpr double band_da = 23;

}  // namespace

DealtWells::DealtWells(std::size_t field, std::uint64_t seed)
    : whole_(real_run(crowded_run).second.at(field)),
      tune_mix_(real_run("tunemix_pos_stepped").second.at(field + 1)),
      random_(seed) {}

RunInfo DealtWells::next_info() {
  const std::uint32_t place = wells_++ % 96;
  return {.sample = {.name = concat("well ", wells_),
                     .campaign = "dealt",
                     .plate = concat("P", (wells_ - 1) / 96 + 1),
                     .well = well_name(place / 12 + 1, place % 12 + 1)},
          .instrument = "6560",
          .gas = "N2",
          .polarity = Polarity::positive,
          .started_unix_s = clock_s_ += 10};
}

std::vector<Record> DealtWells::calibrant_run() {
  RunInfo info = next_info();
  --wells_;
  info.sample = {"tune mix", Role::calibrant};
  return {std::move(info), tune_mix_, RunEnd{1}};
}

void DealtWells::change_matrix() {
  missing_bands_ = random_();
  if (++matrices_ % 2 != 0) return;
  // CH2 and H2. No two offsets share a nominal mass, since that would be a drift of m/z.
  mz_offset_ = 14.01565 * static_cast<double>(random_() % 4);
  mz_offset_ += 2.01565 * static_cast<double>(random_() % 5);
}

Frame DealtWells::next_frame(const Fault& fault) {
  if (dealt_.empty()) {
    // The frame's number seeds the dealing, and the number of hands is the spray.
    whole_.number = static_cast<std::uint32_t>(random_() % 1'000'000 + 1);
    std::ranges::move(dealt({whole_}, 8 + random_() % 23), std::back_inserter(dealt_));
  }
  Frame frame = std::move(dealt_.front());
  dealt_.pop_front();
  if (missing_bands_ != 0 || fault.some_scans + fault.delay_scans > 0) {
    const Counts& counts = frame.counts;
    std::vector<Cell> cells;
    for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
      for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
        const double mz = frame.axes.mz_at(counts.bins[i]);
        const auto band = static_cast<unsigned>(mz / band_da) % 64;
        const std::uint32_t later =
            scan + fault.delay_scans + (band % 3 == 0 ? fault.some_scans : 0);
        if ((missing_bands_ >> band & 1U) != 0 || later >= counts.scans()) continue;
        const std::uint32_t bin =
            mz_offset_ > 0 ? rounded_count(frame.axes.bin_at(mz + mz_offset_)) : counts.bins[i];
        if (bin < frame.axes.bins) cells.push_back({later, bin, counts.values[i]});
      }
    }
    frame.counts = counts_from_cells(counts.scans(), std::move(cells));
  }
  frame.number = ++frames_;
  frame.duration_s = 2;
  frame.start_s = 2.0 * (frames_ - 1);
  frame.axes.scan_period_ms *= 1 + fault.time_percent / 100;
  frame.axes.mz_slope *= 1 + fault.mass_ppm / 2e6;
  return frame;
}

std::vector<Record> DealtWells::next(const Fault& fault) {
  frames_ = 0;
  return {next_info(), next_frame(fault), RunEnd{1}};
}

SoundCampaign run_sound_campaign(DealtWells& source, int plates, int wells_on_plate) {
  Laboratory lab;
  lab.add(source.calibrant_run());
  SoundCampaign campaign;
  for (int well = 0; well < plates * wells_on_plate; ++well) {
    if (well > 0 && well % wells_on_plate == 0) source.change_matrix();
    lab.results.clear();
    lab.add(source.next());
    const Results& results = lab.results.at(0);
    campaign.condemned += static_cast<int>(results.flags.has(Flag::standard_off));
    if (!results.reason.empty()) throw std::runtime_error(results.reason);
    const DriftCheck drift = results.drift.value_or(DriftCheck{});
    if (!drift.ccs_percent) continue;
    ++campaign.checked;
    campaign.shifts_percent.push_back(std::abs(*drift.ccs_percent));
    campaign.shifts_in_errors.push_back(std::abs(*drift.ccs_percent) / drift.ccs_sd_percent);
  }
  campaign.alerts = static_cast<int>(lab.raised().size());
  return campaign;
}

}  // namespace driftd::test
