#pragma once

#include <fstream>

#include "acquisition/run/run_info.hpp"
#include "storage/io/output_file.hpp"

namespace driftd::mzml {

/// Writes mzML 1.1 with one profile spectrum for each filled scan. The file appears whole at
/// finish(), or not at all. Failures are bad_file Errors.
class Writer {
 public:
  Writer(const std::filesystem::path& path, const RunInfo& info, bool overwrite);

  void write(const Frame& frame);
  void finish();

 private:
  void write_scan(const Frame& frame, std::uint32_t scan, bool first);
  void write_array(const std::vector<double>& values, std::string_view kind);

  OutputFile output_;
  std::ofstream out_;
  Polarity polarity_;
  std::streampos count_at_;
  std::uint64_t spectra_ = 0;
};

}  // namespace driftd::mzml
