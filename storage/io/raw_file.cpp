#include "storage/io/raw_file.hpp"

namespace driftd {

std::string run_name_of(const std::filesystem::path& path) {
  std::filesystem::path name = (path.has_filename() ? path : path.parent_path()).filename();
  for (const std::string_view ending :
       {".gz", ".mzml", ".uimf", ".d", ".h5", ".hdf", ".hdf5", ".mza"}) {
    if (lower_case(name.extension().string()) == ending) name = name.stem();
  }
  return valid_utf8(name.string());
}

}  // namespace driftd
