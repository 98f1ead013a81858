#include "protocol/codec/parsing.hpp"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/stubs/logging.h>
#include <google/protobuf/wire_format_lite.h>

#include "acquisition/support/error.hpp"
#include "protocol/sockets/endpoints.hpp"

namespace driftd {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::internal::WireFormatLite;
using Input = google::protobuf::io::CodedInputStream;

// Enough for the largest target list or library, and some tens of megabytes once parsed.
constexpr int most_fields = 3'000'000;
constexpr int most_messages = 210'000;

struct Census {
  int fields = 0;
  int messages = 0;
};

// NOLINTNEXTLINE(misc-no-recursion): as deep as the messages nest, and none contains itself.
bool count(Input& input, const Descriptor& type, Census& census) {
  while (const std::uint32_t tag = input.ReadTag()) {
    const auto* field = type.FindFieldByNumber(WireFormatLite::GetTagFieldNumber(tag));
    const auto wire_type = WireFormatLite::GetTagWireType(tag);
    // A sender that does not pack its points spends a tag on each, but gains nothing by it.
    const bool point =
        field != nullptr && field->is_repeated() && wire_type == WireFormatLite::WIRETYPE_FIXED32;
    if ((!point && ++census.fields > most_fields) || census.messages > most_messages) {
      fail(Fault::over_limit, "the message has more than ", most_fields, " fields or ",
           most_messages, " parts");
    }
    if (wire_type == WireFormatLite::WIRETYPE_START_GROUP) return false;
    if (field == nullptr || field->message_type() == nullptr ||
        wire_type != WireFormatLite::WIRETYPE_LENGTH_DELIMITED) {
      const int before = input.CurrentPosition();
      if (!WireFormatLite::SkipField(&input, tag)) return false;
      if (field != nullptr && field->is_packable() && field->type() != field->TYPE_FIXED32) {
        census.fields +=
            (input.CurrentPosition() - before) / (field->type() == field->TYPE_FLOAT ? 16 : 1);
      }
      continue;
    }
    ++census.messages;
    const Input::Limit limit = input.ReadLengthAndPushLimit();
    if (!count(input, *field->message_type(), census)) return false;
    input.PopLimit(limit);
  }
  return true;
}

template <class Message>
Message parse(std::string_view bytes, std::size_t limit) {
  if (bytes.size() > limit) {
    fail(Fault::over_limit, "a message of ", bytes.size(), " bytes is over the limit of ", limit);
  }
  const auto size = static_cast<int>(bytes.size());
  Input input(reinterpret_cast<const std::uint8_t*>(bytes.data()), size);
  Census census;
  Message message;
  // Protobuf would write its own line to the log for each text that is not UTF-8.
  const google::protobuf::LogSilencer quiet;
  if (!count(input, *Message::descriptor(), census) ||
      !message.ParseFromArray(bytes.data(), size)) {
    fail(Fault::malformed_message, "the ", bytes.size(), " bytes are not a valid ",
         Message::descriptor()->full_name());
  }
  return message;
}

}  // namespace

v1::IngestMessage parse_ingest(std::string_view bytes) {
  return parse<v1::IngestMessage>(bytes, max_ingest_bytes);
}

v1::Request parse_request(std::string_view bytes) {
  return parse<v1::Request>(bytes, max_request_bytes);
}

}  // namespace driftd
