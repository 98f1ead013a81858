#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace driftd::mzml {

/// One binary array, still encoded.
struct BinaryArray {
  enum class Coding { unknown, float32, float64, int32, int64, linear, pic, slof };

  std::string base64;
  Coding coding = Coding::unknown;
  bool zlib = false;
  /// A compression that is not read, by its accession.
  std::string unknown_compression;
  /// The values are multiplied by it.
  double unit = 1;

  /// Takes a term of the PSI-MS ontology, if it is about the encoding.
  void apply(std::string_view accession);
  /// Throws a bad_file Error.
  [[nodiscard]] std::vector<double> values() const;
};

}  // namespace driftd::mzml
