#include "storage/io/output_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <fstream>
#include <utility>

#include "acquisition/support/error.hpp"
#include "storage/io/file.hpp"

namespace driftd {
namespace {

// A draft that finds no free slot only stays behind when a signal ends the program.
std::array<std::atomic<const char*>, 16> open_drafts{};

void swap_draft(const char* from, const char* to) {
  for (auto& slot : open_drafts) {
    if (const char* expected = from; slot.compare_exchange_strong(expected, to)) return;
  }
}

}  // namespace

void remove_drafts() {
  for (const auto& slot : open_drafts) {
    if (const char* draft = slot.load()) ::unlink(draft);
  }
}

OutputFile::OutputFile(std::filesystem::path path, bool overwrite)
    : path_(std::move(path)),
      draft_(concat(path_.string(), ".", ::getpid(), ".partial")),
      overwrite_(overwrite) {
  refuse_to_overwrite();
  try {
    const File created(draft_, O_WRONLY | O_CREAT | O_EXCL, 0666);
  } catch (const Error& error) {
    fail(Fault::bad_file, path_.string(), " cannot be written: ", error.what());
  }
  swap_draft(nullptr, draft_.c_str());
}

OutputFile::~OutputFile() {
  swap_draft(draft_.c_str(), nullptr);
  std::error_code ignored;
  std::filesystem::remove(draft_, ignored);
}

void OutputFile::refuse_to_overwrite() const {
  std::error_code ignored;
  if (std::filesystem::exists(path_, ignored) &&
      !std::filesystem::is_regular_file(path_, ignored)) {
    fail(Fault::bad_file, path_.string(), " is not a file; name a file to write");
  }
  // An empty file is one that a script made to reserve the name.
  if (!overwrite_ && std::filesystem::exists(path_, ignored) &&
      !std::filesystem::is_empty(path_, ignored)) {
    fail(Fault::bad_file, path_.string(), " exists already; choose another name or give --force");
  }
}

void OutputFile::publish() {
  File(draft_, O_RDONLY).sync();
  refuse_to_overwrite();
  std::error_code error;
  std::filesystem::rename(draft_, path_, error);
  if (error) fail(Fault::bad_file, path_.string(), " cannot be written: ", error.message());
}

void write_whole(const std::filesystem::path& path, bool overwrite,
                 const std::function<void(std::ostream&)>& write) {
  OutputFile file(path, overwrite);
  std::ofstream out(file.draft());
  write(out);
  out.close();
  if (!out) fail(Fault::bad_file, path.string(), " cannot be written; is the disk full?");
  file.publish();
}

}  // namespace driftd
