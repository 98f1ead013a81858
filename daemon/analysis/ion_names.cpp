#include "daemon/analysis/ion_names.hpp"

#include <algorithm>
#include <fstream>

#include "protocol/codec/results.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd {
namespace {

namespace fs = std::filesystem;

/// Empty if there is no sound file.
IonRoster load_roster(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  store::Roster stored;
  if (!file || !stored.ParseFromIstream(&file)) return {};
  IonRoster roster{{}, stored.last_id()};
  for (const store::Roster::Ion& ion : stored.ions()) {
    roster.ions.push_back({ion.id(), ion.mz(), ion.charge(), static_cast<Polarity>(ion.polarity()),
                           ion.arrival_ms(), ion.fwhm_ms(), ion.field(), ion.retention_s(),
                           ion.part()});
  }
  return roster;
}

/// A disk that refuses it must not stop the analysis, and raises its own alerts.
void save_roster(const IonRoster& roster, const fs::path& path) {
  store::Roster stored;
  stored.set_last_id(roster.last_id);
  for (const IonRoster::Entry& entry : roster.ions) {
    store::Roster::Ion& ion = *stored.add_ions();
    ion.set_id(entry.id);
    ion.set_mz(entry.mz);
    ion.set_charge(entry.charge);
    ion.set_polarity(static_cast<int>(entry.polarity));
    ion.set_arrival_ms(entry.arrival_ms);
    ion.set_fwhm_ms(entry.fwhm_ms);
    ion.set_field(entry.field);
    ion.set_retention_s(entry.retention_s);
    ion.set_part(entry.part);
  }
  const fs::path draft = concat(path.string(), ".draft");
  std::error_code error;
  fs::create_directory(path.parent_path(), error);
  if (std::ofstream file(draft, std::ios::binary); stored.SerializeToOstream(&file) && file.flush())
    fs::rename(draft, path, error);
}

bool is_open(const Store& store, std::uint64_t run_id) {
  return std::ranges::count(unfinished_runs(store), run_id) > 0;
}

}  // namespace

IonNames::IonNames(const Store& store)
    : store_(store), folder_(store.folder().parent_path() / "rosters") {
  std::vector<fs::path> wanted;
  for (const std::uint64_t run_id : unfinished_runs(store)) wanted.push_back(file_of(run_id));
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder_, error)) {
    if (std::ranges::count(wanted, entry.path()) == 0) fs::remove(entry.path(), error);
  }
}

fs::path IonNames::file_of(std::uint64_t run_id) const {
  return folder_ / concat(store_.id(), "-", run_id);
}

bool IonNames::name(Results& results) {
  const std::lock_guard lock(mutex_);
  auto roster = rosters_.find(results.run_id);
  if (roster == rosters_.end()) {
    if (!is_open(store_, results.run_id)) return false;
    roster = rosters_.emplace(results.run_id, load_roster(file_of(results.run_id))).first;
  }
  // A run's only final results are about to be stored with their ids.
  const bool more_follow = results.revision == 0 || results.part > 0;
  if (roster->second.name(results) && more_follow)
    save_roster(roster->second, file_of(results.run_id));
  return true;
}

void IonNames::name_again(std::vector<Results>& parts) const {
  if (parts.empty()) return;
  // A chromatogram may be cut into other parts this time, so all of it has one roster.
  const auto key_of = [](const Results& part) { return part.chromatographic ? 0 : part.part; };
  const std::uint64_t run_id = parts[0].run_id;
  std::map<std::uint32_t, IonRoster> rosters;
  std::uint32_t last_id = 0;
  for (std::uint32_t next = 0; const auto latest = stored_results(store_, run_id, next, 0);) {
    next = latest->part() + 1;
    for (std::uint32_t revision = 1; revision <= latest->revision(); ++revision) {
      const auto stored = stored_results(store_, run_id, latest->part(), revision);
      if (!stored || stored->part() != latest->part()) continue;
      Results earlier = from_wire(*stored);
      IonRoster& roster = rosters[key_of(earlier)];
      // They are not to be forgotten as those of injections long past.
      earlier.part = static_cast<std::uint32_t>(parts.size());
      roster.recall(earlier);
      last_id = std::max(last_id, roster.last_id);
    }
  }
  for (Results& part : parts) {
    IonRoster& roster = rosters[key_of(part)];
    roster.last_id = last_id;
    roster.name(part);
    last_id = roster.last_id;
  }
}

void IonNames::forget(std::uint64_t run_id) {
  const std::lock_guard lock(mutex_);
  std::error_code error;
  rosters_.erase(run_id);
  fs::remove(file_of(run_id), error);
}

}  // namespace driftd
