#pragma once

// Results as files in a folder. The folder is never created: if it is missing, a share is away.

#include <functional>

#include "driftd/v1/events.pb.h"
#include "storage/formats/configuration/configuration.hpp"
#include "storage/store/store.hpp"

namespace driftd::outlets {

/// Writes the files that the event calls for, and returns whether there were any. Throws an Error
/// if one cannot be written. `carry_on` is called during long work, and throws to give up.
bool write_results(const Store& store, const OutletSettings& settings, const v1::Event& event,
                   const std::function<void()>& carry_on);

void write_test_file(const OutletSettings& settings);

}  // namespace driftd::outlets
