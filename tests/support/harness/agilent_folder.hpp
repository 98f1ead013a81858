#pragma once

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

/// Returns `folder`.
std::filesystem::path write_agilent(const std::filesystem::path& folder, const AgilentFiles& files);

}  // namespace driftd::test
