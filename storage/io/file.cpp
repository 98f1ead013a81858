#include "storage/io/file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "acquisition/support/error.hpp"

namespace driftd {

File::File(std::filesystem::path path, int flags, unsigned mode)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, mode)) {
  if (descriptor_ < 0) refuse("open");
}

File::~File() {
  ::close(descriptor_);
}

void File::refuse(const char* action) const {
  const Fault fault = errno == ENOSPC || errno == EDQUOT ? Fault::disk_full : Fault::storage;
  const std::string reason = std::generic_category().message(errno);
  fail(fault, "cannot ", action, " ", path_.string(), ": ", reason);
}

void File::write_at(std::uint64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const auto written =
        ::pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) refuse("write");
    bytes.remove_prefix(static_cast<std::size_t>(written));
    offset += static_cast<std::uint64_t>(written);
  }
}

std::string File::read_at(std::uint64_t offset, std::size_t size) const {
  std::string bytes(size, '\0');
  for (std::size_t done = 0; done < size;) {
    const auto got =
        ::pread(descriptor_, bytes.data() + done, size - done, static_cast<off_t>(offset + done));
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) refuse("read");
    if (got == 0) fail(Fault::storage, path_.string(), " is cut short at byte ", offset + done);
    done += static_cast<std::size_t>(got);
  }
  return bytes;
}

void File::sync() const {
  if (::fdatasync(descriptor_) != 0) refuse("sync");
}

std::uint64_t File::size() const {
  struct stat facts {};
  if (::fstat(descriptor_, &facts) != 0) refuse("measure");
  return static_cast<std::uint64_t>(facts.st_size);
}

std::uint64_t File::identity() const {
  struct statx facts {};
  if (::statx(descriptor_, "", AT_EMPTY_PATH, STATX_INO | STATX_BTIME, &facts) != 0)
    refuse("measure");
  // A new file often gets the inode of one that was just deleted.
  const auto born_ns =
      static_cast<std::uint64_t>(facts.stx_btime.tv_sec) * 1'000'000'000 + facts.stx_btime.tv_nsec;
  return facts.stx_ino + ((facts.stx_mask & STATX_BTIME) != 0 ? born_ns : 0);
}

bool File::try_lock() const {
  if (::flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) refuse("lock");
  return false;
}

}  // namespace driftd
