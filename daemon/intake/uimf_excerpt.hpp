#pragma once

#include <string>

#include "driftd/v1/ingest.pb.h"

namespace driftd {

/// Makes a message that came with an excerpt of a UIMF file what `driftctl follow` would have sent.
/// `sequence` is that of its run, if that has begun. Throws an invalid_frame or invalid_run Error.
void expand_excerpt(v1::IngestMessage& message, const std::string& sequence);

}  // namespace driftd
