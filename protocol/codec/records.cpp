#include "protocol/codec/records.hpp"

#include <algorithm>
#include <numeric>

#include "acquisition/frame/sequence.hpp"
#include "protocol/codec/run_mappings.hpp"

namespace driftd {
namespace mapping {

template <>
inline constexpr auto last_value<FrameKind> = FrameKind::prescan;

DRIFTD_MAPPING(Axes) {
  DRIFTD_SCALAR(bins);
  DRIFTD_SCALAR(bin_width_ns);
  DRIFTD_SCALAR(scan_period_ms);
  DRIFTD_SCALAR(mz_slope);
  DRIFTD_SCALAR(mz_intercept_us);
  DRIFTD_NESTED(mz_correction);
  DRIFTD_NESTED(mz_polynomial);
  DRIFTD_SCALAR(polynomial_from_us);
  DRIFTD_SCALAR(polynomial_to_us);
  DRIFTD_OPTIONAL_NESTED(ramp);
  DRIFTD_SCALAR(centroids);
}

DRIFTD_MAPPING(Frame) {
  DRIFTD_SCALAR(number);
  DRIFTD_SCALAR(kind);
  DRIFTD_SCALAR(start_s);
  DRIFTD_SCALAR(duration_s);
  DRIFTD_SCALAR(accumulations);
  DRIFTD_OPTIONAL(collision_energy_ev);
  DRIFTD_OPTIONAL(counts_per_ion);
  DRIFTD_SCALAR(polarity);
  DRIFTD_SCALAR(step);
  DRIFTD_SCALAR(settling);
  DRIFTD_SCALAR(lost_scans);
  DRIFTD_NESTED(axes);
  DRIFTD_NESTED(conditions);
  DRIFTD_NESTED_AS(bins, value.counts.bins);
  DRIFTD_NESTED_AS(intensities, value.counts.values);
  auto& starts = value.counts.starts;
  if constexpr (to_wire) {
    for (std::size_t i = 1; i < starts.size(); ++i)
      wire.add_points_per_scan(starts[i] - starts[i - 1]);
  } else {
    value.accumulations = std::max(1U, value.accumulations);
    // A sum that wraps round leaves the starts out of order, which check_frame refuses.
    starts.resize(static_cast<std::size_t>(wire.points_per_scan_size()) + 1);
    std::partial_sum(wire.points_per_scan().begin(), wire.points_per_scan().end(),
                     starts.begin() + 1);
  }
}

DRIFTD_MAPPING(InjectionMark) {
  DRIFTD_SCALAR(time_s);
  DRIFTD_OPTIONAL_NESTED(sample);
}

DRIFTD_MAPPING(Gap) {
  DRIFTD_SCALAR(records);
  DRIFTD_SCALAR(reason);
}

DRIFTD_MAPPING(RunEnd) {
  DRIFTD_OPTIONAL(frames);
  DRIFTD_SCALAR(aborted);
  DRIFTD_SCALAR(reason);
}

}  // namespace mapping

namespace {

using mapping::read_as;

v1::RunBegin* body_for(const RunInfo& /*info*/, v1::IngestMessage& message) {
  return message.mutable_begin();
}
v1::Frame* body_for(const Frame& /*frame*/, v1::IngestMessage& message) {
  return message.mutable_frame();
}
v1::Reading* body_for(const Reading& /*reading*/, v1::IngestMessage& message) {
  return message.mutable_reading();
}
v1::InjectionMark* body_for(const InjectionMark& /*mark*/, v1::IngestMessage& message) {
  return message.mutable_mark();
}
v1::Targets* body_for(const MoreTargets& /*targets*/, v1::IngestMessage& message) {
  return message.mutable_targets();
}
v1::Gap* body_for(const Gap& /*gap*/, v1::IngestMessage& message) {
  return message.mutable_gap();
}
v1::RunEnd* body_for(const RunEnd& /*end*/, v1::IngestMessage& message) {
  return message.mutable_end();
}

}  // namespace

v1::IngestMessage to_wire(const Record& record) {
  v1::IngestMessage message;
  std::visit([&](const auto& one) { mapping::write(one, body_for(one, message)); }, record);
  return message;
}

Record from_wire(const v1::IngestMessage& message) {
  switch (message.body_case()) {
    case v1::IngestMessage::kBegin:
      return from_wire(message.begin());
    case v1::IngestMessage::kFrame:
      return read_as<Frame>(message.frame());
    case v1::IngestMessage::kReading:
      return read_as<Reading>(message.reading());
    case v1::IngestMessage::kMark:
      return read_as<InjectionMark>(message.mark());
    case v1::IngestMessage::kTargets:
      return read_as<MoreTargets>(message.targets());
    case v1::IngestMessage::kGap:
      return read_as<Gap>(message.gap());
    case v1::IngestMessage::kEnd:
      return read_as<RunEnd>(message.end());
    default:
      fail(Fault::malformed_message,
           "the message has no body, or one that this version does not know");
  }
}

RunInfo from_wire(const v1::RunBegin& begin) {
  auto info = read_as<RunInfo>(begin);
  info.sequence = sequence_bits(info.sequence);
  return info;
}

Sample from_wire(const v1::Sample& sample) {
  return read_as<Sample>(sample);
}

std::vector<Target> from_wire(const v1::Targets& targets) {
  return read_as<MoreTargets>(targets).targets;
}

}  // namespace driftd
