#pragma once

#include <filesystem>
#include <memory>

#include "storage/io/growing_run.hpp"

namespace driftd {

/// A .d folder, which is read once its run has ended and its files agree. One that rests for
/// `quiet_s` in any other state is an error, and is taken up again if it changes.
std::unique_ptr<GrowingRun> await_run(const std::filesystem::path& path, double quiet_s,
                                      double now_s);

}  // namespace driftd
