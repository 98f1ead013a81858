#include "daemon/intake/uimf_excerpt.hpp"

#include "protocol/codec/records.hpp"
#include "storage/formats/uimf/run.hpp"

namespace driftd {

void expand_excerpt(v1::IngestMessage& message, const std::string& sequence) {
  if (message.uimf().empty()) return;
  const std::string excerpt = std::exchange(*message.mutable_uimf(), {});
  try {
    const uimf::Reader reader(std::as_bytes(std::span(excerpt)));
    if (message.has_begin()) {
      v1::RunBegin begin = to_wire(uimf::info_of(reader)).begin();
      begin.clear_sample();
      if (message.begin().has_started_unix_s()) begin.clear_zone_unknown();
      begin.MergeFrom(message.begin());
      *message.mutable_begin() = std::move(begin);
    } else if (message.has_frame()) {
      Frame frame = uimf::frame_of(reader, message.frame().number());
      fit_to_sequence(frame, sequence);
      *message.mutable_frame() = std::move(*to_wire(Record(std::move(frame))).mutable_frame());
    } else if (const std::string why = uimf::shortfall_of(reader);
               message.has_end() && !why.empty()) {
      message.mutable_end()->set_aborted(true);
      message.mutable_end()->set_reason(why);
    }
  } catch (const Error& error) {
    if (!message.has_end())
      fail(message.has_frame() ? Fault::invalid_frame : Fault::invalid_run, error.what());
    // The run must end all the same.
    message.mutable_end()->set_aborted(true);
    message.mutable_end()->set_reason(valid_utf8(start_within(error.what(), max_text_bytes / 4)));
  }
}

}  // namespace driftd
