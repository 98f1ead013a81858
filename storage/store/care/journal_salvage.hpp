#pragma once

#include <filesystem>
#include <map>
#include <set>

#include "storage/store/care/verification.hpp"
#include "storage/store/store.hpp"
#include "storage/store/store.pb.h"

namespace driftd {

/// What a damaged index still tells of its journal.
struct JournalRemains {
  std::filesystem::path store_folder;
  /// By segment and offset.
  std::map<std::pair<std::uint64_t, std::uint64_t>, store::Location> locations;
  /// How much of each segment was acknowledged.
  std::map<std::uint64_t, std::uint64_t> segment_bytes;
  /// Whether `locations` names every record, so that no other bytes count.
  bool complete = true;
  /// The runs before it are in an archive.
  std::uint64_t first_run = 1;
};

struct SalvagedJournal {
  /// The runs whose begin was found, and the position that it now has.
  std::map<std::uint64_t, std::uint64_t> begins;
  /// Those of them that have lost records. A gap stands in for each.
  std::set<std::uint64_t> incomplete;
  /// By segment, the bytes that made no record and whose run is not known.
  std::map<std::uint64_t, std::uint64_t> unreadable_bytes;
  std::uint64_t records = 0;
};

/// Writes every record that can be read from the old segments into the journal of `store`, which
/// holds the entries of the runs that are still known. It adds those that are not.
SalvagedJournal salvage_journal(const JournalRemains& remains, Store& store,
                                const CarryOn& carry_on);

}  // namespace driftd
