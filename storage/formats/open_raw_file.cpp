#include "storage/formats/open_raw_file.hpp"

#include <fstream>

#include "storage/formats/agilent/reader.hpp"
#include "storage/formats/bruker/reader.hpp"
#include "storage/formats/hdf5/reader.hpp"
#include "storage/formats/mzml/reader.hpp"
#include "storage/formats/uimf/run.hpp"
#include "storage/io/file_kind.hpp"

namespace driftd {

std::unique_ptr<RawFile> open_raw_file(const std::filesystem::path& path) {
  const FileKind kind = kind_of_file(path);
  if (kind == FileKind::agilent_run) return agilent::open_run(path);
  if (kind == FileKind::bruker_run) return bruker::open_run(path);
  if (kind == FileKind::hdf5) return hdf5::open_run(path);
  if (kind == FileKind::uimf) return uimf::open_run(path);
  std::string head(64, '\0');
  std::ifstream(path, std::ios::binary).read(head.data(), std::ssize(head));
  if (kind == FileKind::mzml || head.starts_with("\x1f\x8b")) return mzml::open_run(path);
  refuse_kind(path, kind, "a run that driftd can read");
  // The nearest reader says what is wrong with it.
  return head.find("<?xml") < 4 ? mzml::open_run(path) : uimf::open_run(path);
}

}  // namespace driftd
