#pragma once

#include <filesystem>
#include <memory>

#include "storage/store/care/draft_store.hpp"

namespace driftd {

/// Makes `target`, which must not exist, a state folder with the store as it is at one moment. A
/// daemon may be acquiring meanwhile.
void back_up_store(const Store& store, const std::filesystem::path& target,
                   const CarryOn& carry_on);

/// The same for the entries that `wanted` accepts and their segments, as a draft that is still
/// open.
std::unique_ptr<DraftStore> draft_copy(const Store& store, const std::filesystem::path& target,
                                       const DraftStore::Wanted& wanted, const CarryOn& carry_on);

/// Of the files in a folder and below.
std::uint64_t bytes_below(const std::filesystem::path& folder);

/// Keeps any daemon from the store for as long as it lives. Null if one is using it.
std::unique_ptr<File> keep_daemon_out(const std::filesystem::path& state);

/// Gives the disk back the space that the index no longer uses, and that of archived frames.
/// Returns the bytes gained. It throws if a daemon is using the store, and a kill leaves the old
/// index or the new.
std::uint64_t compact_store(const std::filesystem::path& state, const CarryOn& carry_on);

}  // namespace driftd
