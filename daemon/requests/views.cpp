#include "daemon/requests/views.hpp"

#include <algorithm>

#include "acquisition/demux/frame_decoder.hpp"
#include "acquisition/frame/region.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/injections.hpp"
#include "storage/store/stored_frames.hpp"

namespace driftd::views {
namespace {

Region region_of(const v1::Region& wire) {
  for (const double limit : {wire.from_s(), wire.to_s(), wire.lowest_mz(), wire.highest_mz(),
                             wire.earliest_ms(), wire.latest_ms()}) {
    check_finite(limit, "a limit of the region");
  }
  const auto upper = [](double limit) { return limit > 0 ? limit : INFINITY; };
  if (wire.from_s() > upper(wire.to_s()) || wire.earliest_ms() > upper(wire.latest_ms())) {
    fail(Fault::bad_setting, "the region ends before it begins");
  }
  return {wire.lowest_mz(), upper(wire.highest_mz()), wire.earliest_ms(), upper(wire.latest_ms())};
}

/// The region's times, and of an injection only those within it.
StoredFrames::Choice frames_in(const Store& store, const v1::Run& run, const v1::Region& region,
                               std::size_t most) {
  StoredFrames::Choice choice{FrameKind::precursor, region.from_s(), region.to_s(), most};
  if (run.part() == 0) return choice;
  const auto steps = stored_results(store, run.id(), run.part(), 0).value_or(v1::Results{}).steps();
  if (steps.empty())
    fail(Fault::not_found, "the injection '", run.sample().name(), "' has no frames");
  constexpr double rounding_s = 1e-6;
  choice.from_s = std::max(choice.from_s, steps.begin()->start_s() - rounding_s);
  const double end_s = steps.rbegin()->end_s() - rounding_s;
  choice.to_s = std::max(steps.begin()->start_s() + rounding_s,
                         choice.to_s > 0 ? std::min(choice.to_s, end_s) : end_s);
  return choice;
}

v1::Image image_of(const HeatMap& map) {
  v1::Image image;
  image.set_lowest_mz(map.region.lowest_mz);
  image.set_highest_mz(map.region.highest_mz);
  image.set_earliest_ms(map.region.earliest_ms);
  image.set_latest_ms(map.region.latest_ms);
  image.set_columns(map.columns);
  image.set_rows(map.rows);
  image.set_tallest(std::max(2.0F, std::ranges::max(map.counts)));
  const double scale = 254 / std::log(image.tallest());
  for (const float counts : map.counts) {
    image.mutable_levels()->push_back(
        static_cast<char>(counts < 1 ? 0 : rounded_count(1 + scale * std::log(counts))));
  }
  return image;
}

}  // namespace

v1::Extract extract(const Store& store, const v1::ExtractRequest& request,
                    const CarryOn& carry_on) {
  const Region region = region_of(request.region());
  if (!(region.lowest_mz < region.highest_mz) || std::isinf(region.highest_mz)) {
    fail(Fault::bad_setting, "the region needs a lowest m/z, and a highest one above it");
  }
  const v1::Run run = find_run_or_injection(store, request.region().run());
  const StoredFrames frames(store, run);
  // A narrow strip cannot show whether frames are multiplexed, but the analysis has settled that.
  RunInfo info = frames.info();
  if (const auto results = stored_results(store, run.id(), run.part(), 0))
    info.sequence = results->sequence();
  if (request.raw()) info.sequence.clear();

  v1::Extract found;
  std::vector<double> by_scan;
  const auto add = [&](const Frame& frame, const std::string& /*sequence*/) {
    found.add_time_s(frame.start_s + frame.duration_s / 2);
    found.add_chromatogram(sum_region(frame, region, by_scan));
    found.set_scan_period_ms(frame.axes.scan_period_ms);
  };
  FrameDecoder decoder(info, {}, 1, add);
  StoredFrames::Choice choice = frames_in(store, run, request.region(), request.most_frames());
  if (request.fragments()) choice.kind = FrameKind::fragment;
  frames.for_each(choice, [&](Frame frame) {
    carry_on();
    info.sequence.empty() ? add(frame, "") : decoder.add(cropped(std::move(frame), region));
  });
  decoder.finish();
  found.mutable_mobilogram()->Add(by_scan.begin(), by_scan.end());
  return found;
}

v1::Preview view(const Store& store, const v1::ViewRequest& request, std::size_t most_frames) {
  constexpr std::uint32_t most_cells = 2048;
  const Region wanted = region_of(request.region());
  const v1::Run run = find_run_or_injection(store, request.region().run());
  const StoredFrames frames(store, run);
  v1::Preview preview;
  std::optional<HeatMap> raw;
  std::optional<HeatMap> decoded;
  FrameDecoder decoder(frames.info(), {}, 1, [&](const Frame& frame, const std::string& sequence) {
    if (decoded && !sequence.empty()) decoded->add(frame);
  });
  StoredFrames::Choice choice = frames_in(store, run, request.region(), most_frames);
  choice.latest = run.state() == v1::Run::STATE_ACQUIRING && choice.to_s == 0;
  frames.for_each(choice, [&](Frame frame) {
    if (!raw) {
      const Region region = wanted.within(frame);
      if (!(region.lowest_mz < region.highest_mz && region.earliest_ms < region.latest_ms)) {
        fail(Fault::bad_setting, "the region lies outside the frames");
      }
      decoded = raw.emplace(
          region, std::min(request.columns() != 0 ? request.columns() : 512, most_cells),
          std::min(request.rows() != 0 ? request.rows() : 256, most_cells), frame);
    }
    raw->add(frame);
    preview.set_frame(frame.number);
    preview.set_frames(preview.frames() + 1);
    decoder.add(std::move(frame));
  });
  const bool multiplexed = !decoder.finish().sequence.empty();
  if (raw) *preview.mutable_raw() = image_of(*raw);
  if (decoded && multiplexed) *preview.mutable_decoded() = image_of(*decoded);
  return preview;
}

}  // namespace driftd::views
