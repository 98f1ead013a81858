#include "storage/formats/uimf/stamp.hpp"

#include <fstream>

namespace driftd::uimf {
namespace {

std::uint32_t word_at(const std::filesystem::path& path, std::streamoff offset) {
  std::uint32_t word = 0;
  std::ifstream(path, std::ios::binary)
      .seekg(offset)
      .read(reinterpret_cast<char*>(&word), sizeof word);
  return word;
}

}  // namespace

Stamp stamp_of(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  std::error_code unknown;
  // SQLite keeps its other files beside the file that a link leads to.
  const std::string name = fs::weakly_canonical(path, unknown).string();
  Stamp stamp;
  // A journal that is kept between transactions has its header wiped.
  stamp.in_transaction = word_at(name + "-journal", 0) != 0;
  stamp.has_log_index = fs::exists(name + "-shm", unknown);
  stamp.log_size = fs::file_size(name + "-wal", unknown);
  stamp.has_log = !unknown;
  if (!stamp.has_log) stamp.log_size = 0;
  stamp.log_modified = fs::last_write_time(name + "-wal", unknown);
  stamp.size = fs::file_size(path, unknown);
  stamp.modified = fs::last_write_time(path, unknown);
  // Closing a file drops the locks that this process holds on it, and a log needs them.
  if (!stamp.has_log) stamp.changes = word_at(path, 24);
  stamp.in_transaction = stamp.in_transaction || word_at(name + "-journal", 0) != 0;
  return stamp;
}

}  // namespace driftd::uimf
