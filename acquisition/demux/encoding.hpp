#pragma once

#include <string>

#include "acquisition/frame/sparse_scans.hpp"

namespace driftd {

/// How a run's frames are to be read. Files and senders are often wrong about it, and either
/// mistake gives ions at arrival times where there are none, so the data have the last word.
struct Encoding {
  /// The sequence to decode with; empty for frames that are to be taken as they are.
  std::string sequence;
  /// False while no frame has had a peak strong enough to tell.
  bool confirmed = false;
  /// The frames are multiplexed, but with no sequence that is known.
  bool unreadable = false;
  /// Set where the data overruled what was stated.
  std::string remark;
  /// The frames fit every rotation of a sequence alike, and nobody has said which it is.
  bool phase_assumed = false;
};

/// `stated` is a valid sequence, or empty. It stands unless the frame contradicts it.
Encoding judge_encoding(const Counts& counts, double counts_per_ion, const std::string& stated);

}  // namespace driftd
