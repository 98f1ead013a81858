#pragma once

#include <filesystem>
#include <map>

#include "acquisition/run/record.hpp"
#include "storage/io/text_file.hpp"

namespace driftd {

/// RapidFire's batch.rftime: when each well was sipped. The layout is as the package RFkit reads
/// it, and no real file has been seen.
class InjectionTimes {
 public:
  /// Throws a bad_file Error that names the line.
  InjectionTimes(const std::filesystem::path& path, const Warn& warn);

  /// The marks of one data file: that of the only sequence, or the one that a name such as
  /// "sequence2" ends in. A well takes the rest of its sample from the run's injections. Throws a
  /// bad_file Error if the name tells no sequence.
  [[nodiscard]] std::vector<InjectionMark> marks_for(const RunInfo& run, double offset_s,
                                                     const Warn& warn) const;

 private:
  std::string name_;
  std::map<std::uint32_t, std::vector<InjectionMark>> sequences_;
};

}  // namespace driftd
