#include "storage/store/search/ion_index.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <set>

#include "acquisition/support/text.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd {
namespace {

using lmdb::key_of;
using lmdb::number_in;

// A search reads only the band of its m/z, and a run adds to a few dozen pages however many rows
// it has. Two more bands hold each part's sample and names.
constexpr double band_mz = 32;
constexpr std::uint64_t sample_band = 0;
constexpr std::uint64_t names_band = 1;
constexpr std::size_t parts_in_batch = 200;
constexpr std::uint64_t events_in_batch = 5000;
constexpr std::uint64_t index_layout = 3;
// Between the texts of one value. In the band of names, those that were found stand before it.
constexpr char text_end = '\0';

std::uint64_t band_of(double mz) {
  return names_band + 1 + static_cast<std::uint64_t>(std::clamp(mz, 0.0, 1e5) / band_mz);
}

struct IndexedIon {
  float mz;
  std::uint16_t charge;
  std::uint16_t ccs_a2;
};

template <class Plain>
std::string_view bytes_of(const Plain& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};  // NOLINT(*-reinterpret-cast)
}

template <class Plain>
Plain take_plain(std::string_view& bytes) {
  if (bytes.size() < sizeof(Plain)) fail(Fault::damaged, "the search index is damaged");
  Plain value{};
  std::memcpy(&value, bytes.data(), sizeof value);
  bytes.remove_prefix(sizeof value);
  return value;
}

std::string take_text(std::string_view& bytes) {
  const std::string_view text = bytes.substr(0, bytes.find(text_end));
  bytes.remove_prefix(std::min(bytes.size(), text.size() + 1));
  return std::string(text);
}

/// The names of the rows that were found, or of those that were not.
std::string names_in(const v1::Results& results, bool found) {
  std::set<std::string> names;
  for (const v1::Row& row : results.rows()) {
    if (row.has_arrival_ms() != found) continue;
    names.insert(row.match());
    if (row.has_target()) names.insert(row.target().name() + ' ' + row.target().adduct());
  }
  std::string lines;
  for (const std::string& name : names) {
    if (!name.empty()) lines += lower_case(name) + '\n';
  }
  return lines;
}

/// The latest revision, with its time. Damage costs only its own run.
std::optional<v1::Results> dated_results(const Store& store, PartId id) try {
  auto results = stored_results(store, id.run_id(), id.part(), 0);
  if (!results || results->part() != id.part()) return std::nullopt;
  results->mutable_setting()->set_unix_s(
      acquired_unix_s(*results, run_with_id(store, store.read(), id.run_id())));
  return results;
} catch (const Error&) {
  return std::nullopt;
}

bool may_hold_ion(const RowFilter& filter, std::string_view ions) {
  while (!ions.empty()) {
    const auto ion = take_plain<IndexedIon>(ions);
    if (filter.may_take_ion(ion.mz, ion.charge, ion.ccs_a2)) return true;
  }
  return false;
}

std::uint64_t first_run_with_results(const Store& store) {
  std::uint64_t id = 0;
  store.read().scan(store.tables().results, {}, [&](std::string_view key, std::string_view) {
    id = number_in(key);
    return false;
  });
  return id;
}

/// The parts from `first` on. Returns where to go on, or UINT64_MAX at the end.
std::uint64_t list_parts(const Store& store, PartId first, std::set<std::uint64_t>& parts) {
  std::uint64_t next = UINT64_MAX;
  store.read().scan(store.tables().results, key_of({first.run_id(), first.part()}),
                    [&](std::string_view key, std::string_view) {
                      const PartId id = PartId::of(number_in(key), number_in(key, 1));
                      if (parts.size() >= parts_in_batch && !parts.contains(id.packed)) {
                        next = id.packed;
                        return false;
                      }
                      parts.insert(id.packed);
                      return true;
                    });
  return next;
}

/// The parts that events after `number` tell of. Returns the last event that it has read.
std::uint64_t list_changes(const Store& store, std::uint64_t number,
                           std::set<std::uint64_t>& parts) {
  std::uint64_t left = events_in_batch;
  store.read().scan(store.tables().events, key_of({number + 1}),
                    [&](std::string_view key, std::string_view value) {
                      number = number_in(key);
                      const auto event = intact(value) ? unsealed<v1::Event>(value) : v1::Event{};
                      if (event.has_ccs())
                        parts.insert(PartId::of(event.run_id(), event.ccs().part()).packed);
                      return --left > 0 && parts.size() < parts_in_batch;
                    });
  return number;
}

}  // namespace

double acquired_unix_s(const v1::Results& results, const v1::Run& run) {
  return results.setting().has_unix_s() ? results.setting().unix_s() : run.started_unix_s();
}

std::optional<PartLabel> stored_label(const Store& store, PartId id) {
  const auto results = dated_results(store, id);
  if (!results) return std::nullopt;
  const v1::Sample& sample = results->sample();
  return PartLabel{
      results->setting().unix_s(), sample.campaign(), sample.name(), sample.plate(), sample.well(),
      names_in(*results, true)};
}

IonIndex::IonIndex(const Store& store)
    : store_(store), folder_(store.folder().parent_path() / "search") {}

void IonIndex::discard() {
  index_.reset();
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void IonIndex::open() {
  std::error_code error;
  std::filesystem::create_directory(folder_, error);
  if (error) fail(Fault::storage, "cannot create ", folder_.string(), ": ", error.message());
  index_ = std::make_unique<lmdb::Environment>(folder_, store_.index().map_bytes(), false);
  auto transaction = begin(lmdb::Transaction::Mode::write);
  entries_ = transaction.open("entries", true);
  progress_ = transaction.open("progress", true);
  transaction.commit();
}

void IonIndex::add(lmdb::Transaction& transaction, PartId id) const {
  const auto results = dated_results(store_, id);
  if (!results) return;
  std::map<std::uint64_t, std::string> bands;
  const v1::Sample& sample = results->sample();
  bands[sample_band] = concat(bytes_of(results->setting().unix_s()), sample.campaign(), text_end,
                              sample.name(), text_end, sample.plate(), text_end, sample.well());
  bands[names_band] = names_in(*results, true) + text_end + names_in(*results, false);
  for (const v1::Row& row : results->rows()) {
    const double ccs_a2 = row.has_ccs_a2() ? std::clamp<double>(row.ccs_a2(), 1, UINT16_MAX) : 0;
    bands[band_of(row.mz())] +=
        bytes_of(IndexedIon{static_cast<float>(row.mz()), static_cast<std::uint16_t>(row.charge()),
                            static_cast<std::uint16_t>(ccs_a2)});
  }
  for (const auto& [band, value] : bands)
    transaction.put(entries_, key_of({band, id.packed}), value);
}

bool IonIndex::catch_up() {
  // Archiving moves the first run, and making the index again gives the space back.
  const std::string owner = key_of({index_layout, store_.id(), first_run_with_results(store_)});
  if (!index_) open();
  const bool foreign =
      begin(lmdb::Transaction::Mode::read).get(progress_, "owner").value_or(owner) != owner;
  if (foreign) {
    discard();
    open();
  }
  auto transaction = begin(lmdb::Transaction::Mode::write);
  const std::uint64_t last = last_event(store_);
  const bool fresh = !transaction.get(progress_, "owner");
  std::uint64_t event = fresh ? last : get_number(transaction, progress_, "event");
  std::uint64_t next = get_number(transaction, progress_, "next");
  if (next == UINT64_MAX && event >= last) return false;

  std::set<std::uint64_t> parts;
  if (next != UINT64_MAX) {
    next = list_parts(store_, {next}, parts);
  } else {
    event = list_changes(store_, event, parts);
  }
  for (const std::uint64_t packed : parts) add(transaction, {packed});
  transaction.put(progress_, "owner", owner);
  put_number(transaction, progress_, "event", event);
  put_number(transaction, progress_, "next", next);
  transaction.commit();
  return next != UINT64_MAX || event < last;
}

std::optional<PartLabel> IonIndex::label_of(PartId id) const {
  if (!index_) return std::nullopt;
  const auto transaction = begin(lmdb::Transaction::Mode::read);
  auto sample = transaction.get(entries_, key_of({sample_band, id.packed}));
  if (!sample) return std::nullopt;
  std::string_view names = transaction.get(entries_, key_of({names_band, id.packed})).value_or("");
  return PartLabel{take_plain<double>(*sample), take_text(*sample), take_text(*sample),
                   take_text(*sample),          take_text(*sample), take_text(names)};
}

void IonIndex::for_each(const RowFilter& filter, PartId end,
                        const std::function<bool(PartId)>& visit) const {
  if (!index_) return;
  const auto transaction = begin(lmdb::Transaction::Mode::read);
  const std::uint64_t lowest = filter.by_mz() ? band_of(filter.lowest_mz()) : names_band;
  const std::uint64_t highest = filter.by_mz() ? band_of(filter.highest_mz()) : names_band;
  std::vector<std::uint64_t> found;
  for (std::uint64_t band = lowest; band <= highest; ++band) {
    transaction.scan_back(
        entries_, key_of({band, end.packed}), [&](std::string_view key, std::string_view value) {
          if (number_in(key) != band) return false;
          if (filter.by_mz() ? may_hold_ion(filter, value) : filter.may_take_names(value))
            found.push_back(number_in(key, 1));
          return true;
        });
  }
  if (lowest != highest) std::ranges::sort(found, std::greater{});
  found.erase(std::unique(found.begin(), found.end()), found.end());
  for (const std::uint64_t packed : found) {
    std::string_view sample = transaction.get(entries_, key_of({sample_band, packed})).value_or("");
    const auto unix_s = take_plain<double>(sample);
    if (filter.takes_sample(take_text(sample), unix_s) &&
        filter.may_take_names(
            transaction.get(entries_, key_of({names_band, packed})).value_or("")) &&
        !visit({packed})) {
      return;
    }
  }
}

}  // namespace driftd
