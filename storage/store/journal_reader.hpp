#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "storage/store/store.hpp"
#include "storage/store/store.pb.h"

// Reading of the journal and of the list of runs. Any thread may do it, beside the writer.
namespace driftd {

struct JournalEntry {
  std::uint64_t position = 0;
  /// With a run id of 0 if the entry itself is damaged.
  store::Location location;
};

/// The first entry after `position`, of any run.
std::optional<JournalEntry> entry_after(const Store& store, std::uint64_t position);
/// The same within one run.
std::optional<JournalEntry> entry_after(const Store& store, std::uint64_t run_id,
                                        std::uint64_t position);

/// Throws a damaged Error that says which record it is.
v1::IngestMessage read_record(const Store& store, const JournalEntry& entry);

/// The runs whose analysis has not finished, oldest first.
std::vector<std::uint64_t> unfinished_runs(const Store& store);

/// The run of an entry, even of a damaged one, or 0 if that run's analysis has finished.
std::uint64_t unfinished_owner(const Store& store, const JournalEntry& entry);

/// The key in `meta` that says where the runs before this one have gone.
std::string archived_key(std::uint64_t before_run);

/// Throws a not_found Error.
v1::Run run_with_id(const Store& store, const lmdb::Transaction& transaction, std::uint64_t id);

/// By id, by key, or else the latest with that sample name; the latest of all for an empty text.
/// Throws a not_found Error.
v1::Run find_run(const Store& store, const std::string& text);

/// Newest first. `before_id` is 0, and `campaign` empty, for no restriction.
std::vector<v1::Run> list_runs(const Store& store, std::uint64_t before_id, std::size_t limit,
                               const std::string& campaign);

/// Whether the run, or any injection of it, is of that campaign.
bool belongs_to(const v1::Run& run, const std::string& campaign);

/// Whether its analysis is over, however that went.
inline bool has_finished(const v1::Run& run) {
  return run.state() != v1::Run::STATE_ACQUIRING && run.state() != v1::Run::STATE_ANALYSING;
}

/// Throws a not_found Error unless the run has ended and all its records are kept.
void require_raw(const v1::Run& run);

}  // namespace driftd
