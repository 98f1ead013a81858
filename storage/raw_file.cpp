#include "storage/raw_file.hpp"

#include "storage/uimf/run.hpp"

namespace driftd {

std::unique_ptr<RawFile> open_raw_file(const std::filesystem::path& path) {
  return uimf::open_run(path);
}

std::string run_name_of(const std::filesystem::path& path) {
  std::filesystem::path name = path.filename();
  for (const std::string_view ending : {".gz", ".mzml", ".uimf", ".d"}) {
    if (lower_case(name.extension().string()) == ending) name = name.stem();
  }
  return valid_utf8(name.string());
}

}  // namespace driftd
