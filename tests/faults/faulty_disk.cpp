// Preloaded into driftd, this makes the disk and the clock fail on demand. $DRIFTD_FAULTS names a
// folder, and a file in it named after a fault turns that fault on:
//
//   journal-write, index-write   ENOSPC, after writing half of the bytes
//   index-root                   the same for LMDB's root page alone
//   journal-sync, index-sync     EIO; the journal's unsynced bytes are lost, as in a power cut
//   stall                        syncs block until the file is gone
//   stall-first-segment          so does reading that segment, which says "stalled" first
//   stall-index-read             likewise for the pages of the index, where they are not mapped
//   stall-analyst                likewise for all that the thread "analyst" reads of the journal
//   no-sync                      syncs do nothing
//   no-space                     statvfs reports a full disk
//   small-disk                   it reports a disk that has 1 MB for the journal
//   clock-ahead, clock-behind    by a year
#include <dirent.h>
#include <dlfcn.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>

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

unsigned long journal_bytes(const char* store) {
  Path path{};
  if (std::snprintf(path.data(), path.size(), "%s/journal", store) <= 0) return 0;
  DIR* folder = opendir(path.data());
  if (folder == nullptr) return 0;
  const int descriptor = dirfd(folder);
  unsigned long bytes = 0;
  while (const dirent* entry = readdir(folder)) {  // NOLINT(concurrency-mt-unsafe)
    struct stat file {};
    if (descriptor >= 0 && fstatat(descriptor, entry->d_name, &file, 0) == 0 &&
        S_ISREG(file.st_mode))
      bytes += static_cast<unsigned long>(file.st_size);
  }
  closedir(folder);
  return bytes;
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

extern "C" ssize_t pread(int descriptor, void* bytes, size_t size, off_t offset) {
  const auto stall = [&](const char* fault, const char* file) {
    if (!on(fault) || !names(descriptor, file)) return;
    std::fputs("stalled\n", stderr);
    while (on(fault)) usleep(1000);
  };
  stall("stall-first-segment", "/journal/0000000001");
  std::array<char, 16> thread{};
  if (prctl(PR_GET_NAME, thread.data()) == 0 && std::strcmp(thread.data(), "analyst") == 0)
    stall("stall-analyst", "/journal/");
  if (offset >= root_bytes) stall("stall-index-read", "data.mdb");
  return real<decltype(pread)>("pread")(descriptor, bytes, size, offset);
}

extern "C" int clock_gettime(clockid_t clock, timespec* time) {
  static const auto next = real<int(clockid_t, timespec*)>("clock_gettime");
  constexpr time_t year_s = 365L * 86400;
  const int result = next(clock, time);
  if (clock == CLOCK_REALTIME)
    time->tv_sec += on("clock-ahead") ? year_s : on("clock-behind") ? -year_s : 0;
  return result;
}

extern "C" int fdatasync(int descriptor) {
  if (on("no-sync")) return 0;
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
  if (on("small-disk")) {
    constexpr unsigned long disk_bytes = 1'000'000;
    const unsigned long used = journal_bytes(path);
    facts->f_frsize = 1;
    facts->f_blocks = disk_bytes;
    facts->f_bavail = used < disk_bytes ? disk_bytes - used : 0;
  }
  if (on("no-space")) facts->f_bavail = 0;
  return result;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
