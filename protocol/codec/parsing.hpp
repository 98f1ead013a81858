#pragma once

#include <string_view>

#include "driftd/v1/control.pb.h"
#include "driftd/v1/ingest.pb.h"

// Parsing of what strangers send. A few bytes can stand for a large object, so a message is
// measured before it is parsed. Each throws a malformed_message or an over_limit Error.
namespace driftd {

v1::IngestMessage parse_ingest(std::string_view bytes);
v1::Request parse_request(std::string_view bytes);

}  // namespace driftd
