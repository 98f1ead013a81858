// Preloaded into driftd, this makes the disk fail on demand. $DRIFTD_FAULTS names a folder, and a
// file in it named after a fault turns that fault on:
//
//   journal-write, index-write   ENOSPC, after writing half of the bytes
//   index-root                   the same for LMDB's root page alone
//   journal-sync, index-sync     EIO; the journal's unsynced bytes are lost, as in a power cut
//   stall                        syncs block until the file is gone
//   no-space                     statvfs reports a full disk
#include <dlfcn.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace {

using Path = std::array<char, 4096>;

bool on(const char* fault) {
  const char* folder = std::getenv("DRIFTD_FAULTS");  // NOLINT(concurrency-mt-unsafe)
  Path path{};
  return folder != nullptr && std::snprintf(path.data(), path.size(), "%s/%s", folder, fault) > 0 &&
         access(path.data(), F_OK) == 0;
}

bool names(int descriptor, const char* part) {
  Path link{};
  Path path{};
  return std::snprintf(link.data(), link.size(), "/proc/self/fd/%d", descriptor) > 0 &&
         readlink(link.data(), path.data(), path.size() - 1) > 0 &&
         std::strstr(path.data(), part) != nullptr;
}

template <class Function>
Function* real(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

int refuse(int error) {
  errno = error;
  return -1;
}

// LMDB's two root pages.
constexpr off_t root_bytes = 8192;

// Of the segment in use, which only one thread writes.
ino_t synced_file = 0;
off_t synced_bytes = 0;

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" ssize_t pwrite(int descriptor, const void* bytes, size_t size, off_t offset) {
  const bool fails =
      (on("journal-write") && names(descriptor, "/journal/")) ||
      (on(offset < root_bytes ? "index-root" : "index-write") && names(descriptor, "data.mdb"));
  const ssize_t written =
      real<decltype(pwrite)>("pwrite")(descriptor, bytes, fails ? size / 2 : size, offset);
  return fails ? refuse(ENOSPC) : written;
}

extern "C" ssize_t writev(int descriptor, const iovec* parts, int count) {
  if (on("index-write") && names(descriptor, "data.mdb")) return refuse(ENOSPC);
  return real<decltype(writev)>("writev")(descriptor, parts, count);
}

extern "C" int fdatasync(int descriptor) {
  while (on("stall")) usleep(1000);
  if (on("index-sync") && names(descriptor, "data.mdb")) return refuse(EIO);
  struct stat file {};
  if (names(descriptor, "/journal/") && fstat(descriptor, &file) == 0) {
    if (on("journal-sync")) {
      return ftruncate(descriptor, file.st_ino == synced_file ? synced_bytes : 0) == 0 ? refuse(EIO)
                                                                                       : -1;
    }
    synced_file = file.st_ino;
    synced_bytes = file.st_size;
  }
  return real<decltype(fdatasync)>("fdatasync")(descriptor);
}

extern "C" int statvfs(const char* path, struct statvfs* facts) {
  const int result = real<int(const char*, struct statvfs*)>("statvfs")(path, facts);
  if (on("no-space")) facts->f_bavail = 0;
  return result;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
