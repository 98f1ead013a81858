#pragma once

#include "storage/formats/spectra/spectrum.hpp"
#include "storage/io/raw_file.hpp"

namespace driftd::spectra {

/// Makes frames of a file's spectra. It reads them twice, each time from a new source.
std::unique_ptr<RawFile> open_run(const std::filesystem::path& path,
                                  const std::function<std::unique_ptr<Source>()>& open);

}  // namespace driftd::spectra
