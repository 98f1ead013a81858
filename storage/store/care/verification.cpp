#include "storage/store/care/verification.hpp"

#include <map>

#include "acquisition/support/error.hpp"
#include "storage/store/care/index_pages.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd {
namespace {

void verify_index(const std::filesystem::path& file, const CarryOn& carry_on,
                  Verification& verification) {
  const auto check = [&](const std::string& table, std::string_view key, std::string_view value) {
    carry_on();
    ++verification.values;
    if (!intact(value))
      verification.damage.push_back(name_of_entry(table, key) + " fails its checksum");
  };
  for (const IndexDamage& damage : read_index_pages(file, false, check))
    verification.damage.push_back(damage.what);
}

void verify_records(const Store& store, const CarryOn& carry_on, Verification& verification) {
  const auto journal = store.tables().journal;
  const std::uint64_t end = last_key(store.read(), journal);
  std::uint64_t position = 0;
  // On a damaged page the positions need not rise.
  for (auto entry = entry_after(store, 0);
       entry && entry->position <= end && entry->position > position;
       entry = entry_after(store, position)) {
    position = entry->position;
    carry_on();
    ++verification.records;
    try {
      read_record(store, *entry);
    } catch (const Error& error) {
      const bool still_kept = store.read().get(journal, lmdb::key_of({position})).has_value();
      if (still_kept) verification.damage.emplace_back(error.what());
    }
  }
}

}  // namespace

std::string name_of_entry(const std::string& table, std::string_view key) {
  static const std::map<std::string, const char*> numbered{
      {"journal", "the entry of record"},
      {"segments", "the entry of segment"},
      {"runs", "the entry of run"},
      {"records", "a record's entry of run"},
      {"sequences", "a message's checksum of run"},
      {"unfinished", "the start of run"},
      {"analysed", "the summary of run"},
      {"results", "a result of run"},
      {"revisable", "a result's entry at second"},
      {"calibrations", "calibration"},
      {"alerts", "alert"},
      {"events", "event"}};
  if (const auto what = numbered.find(table); what != numbered.end() && key.size() >= 8)
    return concat(what->second, " ", lmdb::number_in(key));
  return concat(table == "keys" ? "the run key " : "the setting ", key);
}

Verification verify_store(const std::filesystem::path& state, const CarryOn& carry_on) {
  Verification verification;
  bool index_read = false;
  try {
    const Store store(state, Store::Access::read);
    {
      const auto keeps_pages_in_place = store.read();
      verify_index(store.folder() / "data.mdb", carry_on, verification);
      index_read = true;
    }
    verify_records(store, carry_on, verification);
  } catch (const Error& error) {
    if (error.fault() != Fault::damaged) throw;
    if (!index_read) verify_index(state / "store/data.mdb", carry_on, verification);
    verification.damage.emplace_back(verification.damage.empty()
                                         ? error.what()
                                         : "for that, not all of the journal could be checked");
  }
  return verification;
}

}  // namespace driftd
