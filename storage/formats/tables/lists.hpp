#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "acquisition/run/ion.hpp"
#include "acquisition/run/run_info.hpp"
#include "storage/io/text_file.hpp"

// The lists that users keep. Every failure is a bad_file Error with the file, line and column.
namespace driftd {

std::vector<Calibrant> read_calibrants(const std::filesystem::path& path, const Warn& warn);
/// A target that states a CCS for several adducts is listed once for each.
std::vector<Target> read_targets(const std::filesystem::path& path, const Warn& warn);

/// A peak that another program found.
struct ListedPeak {
  std::string name;
  Ion ion;
  std::optional<double> ccs_a2;
};

/// Three columns of numbers with no header are m/z, arrival time and CCS.
std::vector<ListedPeak> read_peak_list(const std::filesystem::path& path, const Warn& warn);

}  // namespace driftd
