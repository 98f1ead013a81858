#pragma once

#include <filesystem>

#include "storage/formats/autoccs/features.hpp"
#include "storage/formats/autoccs/settings.hpp"

namespace driftd::ctl {

/// AutoCCS's flags, with its defaults.
struct AutoccsFlags {
  std::string mode;
  std::string feature_files;
  std::string framemeta_files;
  std::string output_dir;
  std::string config_file;
  std::string format = "mzmine";
  std::optional<double> ppm;
  bool force = false;

  std::string target_list_file = "TargetList.txt";
  std::string output = "ccs_table.tsv";
  std::optional<double> r2_threshold;
  std::optional<std::uint32_t> threshold_n_fields;
  std::optional<std::uint32_t> intensity_rank_threshold;
  std::optional<std::uint32_t> num_isotopes_threshold;
  bool maxint = false;

  std::string calibrant_file;
  std::string sample_meta;
  std::string single_mode = "fit";
  std::string calibration_curves;
  std::string calib_method = "poly";
  std::optional<std::uint32_t> degree;
  autoccs::SampleColumns columns;
  std::string tunemix_sample_type = "AgilentTuneMix";
  std::string skip_calibrated_colname;
};

/// What both modes start from.
struct AutoccsJob {
  const AutoccsFlags& flags;
  autoccs::Settings settings;
  std::vector<std::string> feature_files;
  std::vector<std::string> metadata_files;
  bool cef = false;
  double ppm = 0;

  /// The metadata file of a run with this base name, or empty.
  [[nodiscard]] std::string metadata_of(const std::string& run) const;
  [[nodiscard]] std::filesystem::path output(const std::string& name) const {
    return std::filesystem::path(flags.output_dir) / name;
  }
};

/// By AutoCCS's rule: positive if the path says so, and otherwise negative. Warns if it says
/// neither.
Polarity polarity_of_path(const std::string& path);

// Each returns the exit status.
int run_stepped_field(const AutoccsJob& job);
int run_single_field(const AutoccsJob& job);

}  // namespace driftd::ctl
