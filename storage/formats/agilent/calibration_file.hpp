#pragma once

#include <filesystem>

#include "acquisition/calibration/calibration.hpp"

// Agilent's XML files. Every failure is a bad_file Error that names the file.
namespace driftd {

/// From OverrideImsCal.xml. The file's gas replaces that of `setting`.
Calibration read_agilent_calibration(const std::filesystem::path& path, Setting setting);

}  // namespace driftd
