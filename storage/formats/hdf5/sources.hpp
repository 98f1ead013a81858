#pragma once

#include <memory>

#include "storage/formats/hdf5/library.hpp"
#include "storage/formats/spectra/spectrum.hpp"

// The two layouts that are read. `file` must outlive the source and its spectra.
namespace driftd::hdf5 {

/// Pandas tables of points under the keys ms1 and ms2.
std::unique_ptr<spectra::Source> deimos_spectra(hid_t file);

/// A table of spectra, and two arrays for each.
std::unique_ptr<spectra::Source> mza_spectra(hid_t file);

}  // namespace driftd::hdf5
