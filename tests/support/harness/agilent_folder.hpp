#pragma once

#include <array>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "acquisition/frame/frame.hpp"

namespace driftd::test {

/// The files of an AcqData folder, by name.
using AgilentFiles = std::map<std::string, std::string>;

/// A finished positive run, with a method for each frame and record layouts that no instrument has.
/// `method_xml` is added to each method, and holds over what is there.
AgilentFiles agilent_files(const std::vector<Frame>& frames, const std::string& method_xml = "");

/// An MSPeriodicActuals.bin, from times in s with the voltages at the tube's entrance and exit.
std::string agilent_readbacks(const std::vector<std::array<double, 3>>& readbacks);

/// Returns `folder`.
std::filesystem::path write_agilent(const std::filesystem::path& folder, const AgilentFiles& files);

}  // namespace driftd::test
