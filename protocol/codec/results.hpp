#pragma once

#include "acquisition/drift/alert.hpp"
#include "acquisition/run/results.hpp"
#include "driftd/v1/results.pb.h"

// from_wire throws a malformed_message Error for a value that it does not know.
namespace driftd {

v1::Results to_wire(const Results& value);
Results from_wire(const v1::Results& wire);

/// Removes the rows that answer to no target.
void keep_only_targets(v1::Results& results);

v1::Calibration to_wire(const Calibration& value);
Calibration from_wire(const v1::Calibration& wire);

v1::Alert to_wire(const Alert& value);
Alert from_wire(const v1::Alert& wire);

v1::Step to_wire(const Step& value);
Step from_wire(const v1::Step& wire);

}  // namespace driftd
