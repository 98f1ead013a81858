#include "storage/store/tally.hpp"

#include <fcntl.h>

#include "acquisition/support/error.hpp"
#include "storage/store/lmdb.hpp"
#include "storage/store/packing.hpp"

namespace driftd {
namespace {

constexpr std::uint64_t slot_bytes = 16;

std::string slot_of(std::uint64_t number) {
  return lmdb::key_of({number, checksum_of(lmdb::key_of({number}))});
}

}  // namespace

Tally::Tally(const std::filesystem::path& state) : file_(path_in(state), O_RDWR | O_CREAT) {}

std::uint64_t Tally::read(const std::filesystem::path& state, Kind kind) {
  try {
    const std::string slot = File(path_in(state), O_RDONLY)
                                 .read_at(slot_bytes * static_cast<unsigned>(kind), slot_bytes);
    return slot == slot_of(lmdb::number_in(slot)) ? lmdb::number_in(slot) : 0;
  } catch (const Error&) {
    return 0;
  }
}

void Tally::set(Kind kind, std::uint64_t number) const {
  try {
    file_.write_at(slot_bytes * static_cast<unsigned>(kind), slot_of(number));
  } catch (const std::exception&) {
    return;  // It only lags.
  }
}

}  // namespace driftd
