#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "driftd/v1/ingest.pb.h"

// The byte forms of what the store keeps. What cannot be read is a damaged Error.
namespace driftd {

std::uint64_t checksum_of(std::string_view bytes);

/// A value of the index: its checksum, then the message, compressed if it is large.
std::string seal(const google::protobuf::MessageLite& message);
bool intact(std::string_view sealed);
/// False only if no field of it can be this text. It is far quicker than unsealing.
bool may_hold(std::string_view sealed, std::string_view text);
void unseal(std::string_view bytes, google::protobuf::MessageLite& message);

template <class Message>
Message unsealed(std::string_view bytes) {
  Message message;
  unseal(bytes, message);
  return message;
}

/// A record of the journal, which must have passed its checks. A frame's points are taken out of
/// the message and compressed apart.
std::string pack_record(v1::IngestMessage message);
v1::IngestMessage unpack_record(std::string_view bytes);
/// The same for the first of several, which is taken off `bytes`.
v1::IngestMessage take_record(std::string_view& bytes);

}  // namespace driftd
