#include "daemon/requests/views.hpp"

#include <algorithm>

#include "acquisition/demux/frame_decoder.hpp"
#include "protocol/codec/regions.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/injections.hpp"
#include "storage/store/stored_frames.hpp"

namespace driftd::views {
namespace {

/// The region's times. Of an injection, or of one polarity's part of a run, only its own frames.
StoredFrames::Choice frames_in(const Store& store, const StoredFrames& frames, const v1::Run& run,
                               const v1::Region& region, std::size_t most) {
  StoredFrames::Choice choice{FrameKind::precursor, region.from_s(), region.to_s(), most};
  if (run.part() == 0) return choice;
  const auto results = stored_results(store, run.id(), run.part(), 0).value_or(v1::Results{});
  if (results.steps().empty())
    fail(Fault::not_found, "the injection '", run.sample().name(), "' has no frames");
  v1::Region span;
  confine(span, results.steps(0).start_s(), results.steps().rbegin()->end_s());
  const StoredFrames::Choice own{.from_s = span.from_s(),
                                 .to_s = span.to_s(),
                                 .polarity = static_cast<Polarity>(results.setting().polarity())};
  // It has none of its polarity if reprocessing corrected the one that the run stated.
  if (frames.has_any(own)) choice.polarity = own.polarity;
  choice.from_s = choice.from_s != 0 ? std::max(choice.from_s, own.from_s) : own.from_s;
  choice.to_s = choice.to_s != 0 ? std::min(choice.to_s, own.to_s) : own.to_s;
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

void confine(v1::Region& region, double start_s, double end_s) {
  constexpr double rounding_s = 1e-6;
  region.set_from_s(start_s - rounding_s);
  region.set_to_s(std::max(start_s + rounding_s, end_s - rounding_s));
}

v1::Extract extract(const Store& store, const v1::ExtractRequest& request,
                    const CarryOn& carry_on) {
  Extraction found(request.region());
  const v1::Run run = find_run_or_injection(store, request.region().run());
  const StoredFrames frames(store, run);
  // A narrow strip cannot show whether frames are multiplexed, but the analysis has settled that.
  RunInfo info = frames.info();
  if (const auto results = stored_results(store, run.id(), run.part(), 0))
    info.sequence = results->sequence();
  if (request.raw()) info.sequence.clear();

  FrameDecoder decoder(
      info, {}, 1, [&](const Frame& frame, const std::string& /*sequence*/) { found.add(frame); });
  StoredFrames::Choice choice =
      frames_in(store, frames, run, request.region(), request.most_frames());
  if (request.fragments()) choice.kind = FrameKind::fragment;
  frames.for_each(choice, [&](Frame frame) {
    carry_on();
    info.sequence.empty() ? found.add(frame)
                          : decoder.add(cropped(std::move(frame), found.region()));
  });
  decoder.finish();
  return found.finish();
}

v1::Preview view(const Store& store, const v1::ViewRequest& request, std::size_t most_frames) {
  constexpr std::uint32_t most_cells = 2048;
  const Region wanted = from_wire(request.region());
  const v1::Run run = find_run_or_injection(store, request.region().run());
  const StoredFrames frames(store, run);
  v1::Preview preview;
  std::optional<HeatMap> raw;
  std::optional<HeatMap> decoded;
  FrameDecoder decoder(frames.info(), {}, 1, [&](const Frame& frame, const std::string& sequence) {
    if (decoded && !sequence.empty()) decoded->add(frame);
  });
  StoredFrames::Choice choice = frames_in(store, frames, run, request.region(), most_frames);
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
