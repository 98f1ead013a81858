#pragma once

#include "acquisition/run/record.hpp"
#include "driftd/v1/ingest.pb.h"

namespace driftd {

/// Without a run key or a sequence number.
v1::IngestMessage to_wire(const Record& record);

/// Each throws a malformed_message Error for what has no meaning. The values are not checked.
Record from_wire(const v1::IngestMessage& message);
RunInfo from_wire(const v1::RunBegin& begin);
Sample from_wire(const v1::Sample& sample);
std::vector<Target> from_wire(const v1::Targets& targets);

}  // namespace driftd
