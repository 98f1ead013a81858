#include "storage/formats/hdf5/reader.hpp"

#include "storage/formats/hdf5/sources.hpp"
#include "storage/formats/spectra/run.hpp"

namespace driftd::hdf5 {
namespace {

/// Keeps the file open for a source, and puts its name on that source's errors.
class OpenFile final : public spectra::Source {
 public:
  explicit OpenFile(std::filesystem::path path) : path_(std::move(path)) {
    named([&] {
      const hid_t file = file_.emplace(open_file(path_));
      if (has(file, "Metadata")) {
        source_ = mza_spectra(file);
      } else if (has(file, "ms1") || has(file, "ms2")) {
        source_ = deimos_spectra(file);
      } else {
        fail(Fault::bad_file, "it is HDF5, but has neither DEIMoS's ms1 nor MZA's Metadata");
      }
    });
  }

  [[nodiscard]] RunInfo info() const override { return source_->info(); }
  [[nodiscard]] double progress() const override { return source_->progress(); }
  std::optional<spectra::Spectrum> next() override {
    std::optional<spectra::Spectrum> spectrum;
    named([&] { spectrum = source_->next(); });
    return spectrum;
  }

 private:
  void named(const std::function<void()>& work) const {
    keep_quiet();
    try {
      work();
    } catch (const Error& error) {
      fail(Fault::bad_file, path_.string(), ": ", error.what());
    }
  }

  std::filesystem::path path_;
  std::optional<Handle> file_;
  std::unique_ptr<spectra::Source> source_;
};

}  // namespace

std::unique_ptr<RawFile> open_run(const std::filesystem::path& path) {
  return spectra::open_run(path, [&] { return std::make_unique<OpenFile>(path); });
}

}  // namespace driftd::hdf5
