#include "storage/formats/open_raw_file.hpp"

#include <fstream>

#include "storage/formats/mzml/reader.hpp"
#include "storage/formats/uimf/run.hpp"

namespace driftd {

std::unique_ptr<RawFile> open_raw_file(const std::filesystem::path& path) {
  std::string head(64, '\0');
  std::ifstream(path, std::ios::binary).read(head.data(), std::ssize(head));
  const bool xml = head.starts_with("\x1f\x8b") || head.find("<?xml") < 4 || head.find("mzML") < 12;
  return xml ? mzml::open_run(path) : uimf::open_run(path);
}

}  // namespace driftd
