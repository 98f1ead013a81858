#pragma once

#include <filesystem>

#include "acquisition/run/run_info.hpp"

// Agilent's XML files. Every failure is a bad_file Error that names the file.
namespace driftd {

/// From OverrideImsCal.xml, or a .d folder that holds one. The file's gas replaces that of
/// `setting`.
Calibration read_agilent_calibration(const std::filesystem::path& path, Setting setting);

/// The same for one run to state. A file that names no gas is for nitrogen.
StatedCalibration read_stated_calibration(const std::filesystem::path& path);

}  // namespace driftd
