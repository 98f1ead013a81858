#pragma once

#include <filesystem>
#include <memory>

#include "acquisition/run/results.hpp"

namespace driftd::hdf5 {

/// Writes pandas tables as DEIMoS does: points under ms1 and ms2, and rows under features. The file
/// appears whole at finish(), or not at all. Every failure is a bad_file Error.
class Writer {
 public:
  /// With `polarities`, the points get a column of +1 and -1, by the frame or else by `usual`.
  Writer(const std::filesystem::path& path, bool polarities, Polarity usual, bool overwrite);
  ~Writer();
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;

  /// It must be decoded. Only precursor and fragment frames are written.
  void write(const Frame& frame);
  void write(const Results& results);
  void finish();

 private:
  struct Tables;
  std::unique_ptr<Tables> tables_;
};

}  // namespace driftd::hdf5
