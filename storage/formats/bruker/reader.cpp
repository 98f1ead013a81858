#include "storage/formats/bruker/reader.hpp"

#include <algorithm>

#include "storage/formats/bruker/blocks.hpp"
#include "storage/io/file_kind.hpp"

namespace driftd::bruker {
namespace {

namespace fs = std::filesystem;

class Run final : public RawFile {
 public:
  Run(fs::path path, const fs::path& folder)
      : path_(std::move(path)),
        tables_(read_tables(entry_named(folder, "analysis.tdf"))),
        blocks_(entry_named(folder, "analysis.tdf_bin"), tables_.codec) {
    tables_.info.sample.name = run_name_of(folder);
  }

  [[nodiscard]] RunInfo info() const override { return tables_.info; }
  [[nodiscard]] std::vector<std::string> remarks() const override { return tables_.remarks; }
  [[nodiscard]] double progress() const override {
    return static_cast<double>(read_) / static_cast<double>(tables_.entries.size());
  }
  [[nodiscard]] std::string shortfall() const override {
    return tables_.closed ? "" : "the instrument has not closed it" + damage_;
  }

  std::optional<Frame> next() override {
    return next_of([](std::uint32_t /*number*/) { return true; });
  }

  std::optional<Frame> next_of(const std::function<bool(std::uint32_t)>& wanted) override {
    while (read_ < tables_.entries.size()) {
      const Entry& entry = tables_.entries[read_++];
      try {
        if (wanted(entry.frame.number)) return frame_of(entry);
      } catch (const Error&) {
        // An instrument that stopped may have listed frames that it never wrote.
        if (tables_.closed || read_ == 1) throw;
        damage_ = concat(", and it cannot be read from frame ", entry.frame.number, " on");
        read_ = tables_.entries.size();
      }
    }
    return std::nullopt;
  }

 private:
  Frame frame_of(const Entry& entry) {
    Frame frame = entry.frame;
    std::string place = concat("frame ", frame.number, ": ");
    try {
      frame.counts = blocks_.counts_of(entry);
      place.clear();  // check_frame names the frame itself.
      check_frame(frame);
    } catch (const Error& error) {
      fail(Fault::bad_file, path_.string(), ": ", place, error.what());
    }
    return frame;
  }

  fs::path path_;
  Tables tables_;
  Blocks blocks_;
  std::size_t read_ = 0;
  std::string damage_;
};

}  // namespace

std::unique_ptr<RawFile> open_run(const fs::path& path) {
  std::error_code ignored;
  const fs::path whole = fs::absolute(path, ignored).lexically_normal();
  try {
    return std::make_unique<Run>(path,
                                 fs::is_directory(path, ignored) ? whole : whole.parent_path());
  } catch (const Error& error) {
    fail(Fault::bad_file, path.string(), ": ", error.what());
  }
}

}  // namespace driftd::bruker
