#include "tests/support/real/autoccs.hpp"

namespace driftd::test {

Finished autoccs(const fs::path& folder, const Scratch& out, const Words& more) {
  Words words{"autoccs", "--config_file", folder / "autoCCS_config.xml", "--output_dir", out / ""};
  words.insert(words.end(), more.begin(), more.end());
  return driftctl(words);
}

Words single_field_flags(const fs::path& folder, const std::string& task) {
  return {"--mode",
          "single",
          "--single_mode",
          task,
          "--feature_files",
          folder / "*de.csv",
          "--framemeta_files",
          folder / "*.txt",
          "--sample_meta",
          folder / "RawFiles_Metadata.csv",
          "--calibrant_file",
          folder / "Calibrants-CCS_AgilentTuneMix.txt",
          "--colname_for_filename",
          "RawFileName",
          "--tunemix_sample_type",
          "AgTune"};
}

Words slim_flags(const fs::path& folder) {
  return {"--mode",
          "single",
          "--single_mode",
          "batch",
          "--feature_files",
          folder / "*de.csv",
          "--sample_meta",
          folder / "Raw-files-with-calibrant-run.csv",
          "--calibrant_file",
          folder / "Calibrants-CCS_He_2021-06-24.txt",
          "--colname_for_filename",
          "RawFileName",
          "--tunemix_sample_type",
          "Calibrant",
          "--degree",
          "2",
          "--calib_method",
          "power"};
}

Words stepped_field_flags(const fs::path& folder) {
  return {"--mode",
          "multi",
          "--feature_files",
          folder / "*.csv",
          "--framemeta_files",
          folder / "*.txt",
          "--target_list_file",
          folder / "TargetList_NeutralMass.csv"};
}

std::vector<std::pair<double, double>> calibrated_ccs_pairs(const fs::path& folder,
                                                            const Scratch& out) {
  std::vector<std::pair<double, double>> pairs;
  for (const auto& file : fs::directory_iterator(folder / "expected")) {
    const auto theirs = csv_rows(contents(file.path()));
    const auto ours = csv_rows(contents(out / file.path().filename()));
    if (ours.size() != theirs.size() || ours.at(0).size() != theirs.at(0).size())
      throw std::runtime_error("our table has another shape than " + file.path().string());
    for (std::size_t i = 0; i < ours.size(); ++i)
      pairs.emplace_back(ours[i].number("calibrated_ccs"), theirs[i].number("calibrated_ccs"));
  }
  return pairs;
}

}  // namespace driftd::test
