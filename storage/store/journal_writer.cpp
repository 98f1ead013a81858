#include "storage/store/journal_writer.hpp"

#include <fcntl.h>

#include <algorithm>
#include <chrono>
#include <set>

#include "acquisition/support/error.hpp"
#include "storage/io/file.hpp"

namespace driftd {

using lmdb::key_of;
using lmdb::number_in;

JournalWriter::JournalWriter(Store& store) : store_(store) {
  const auto transaction = store.read();
  const auto& tables = store.tables();
  position_ = get_number(transaction, tables.meta, "position");
  segment_ = get_number(transaction, tables.meta, "segment");
  last_run_ = last_key(transaction, tables.runs);
  std::set<std::filesystem::path> indexed;
  transaction.scan(tables.segments, {}, [&](std::string_view key, std::string_view) {
    indexed.insert(store.segment_path(number_in(key)));
    return true;
  });
  // A crash can leave a segment that was never indexed, or one whose index was just deleted.
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(store.folder() / "journal")) {
    const std::string name = entry.path().filename();
    if (indexed.contains(entry.path())) {
      raw_bytes_ += entry.file_size();
    } else if (name.find_first_not_of("0123456789") == std::string::npos) {
      std::filesystem::remove(entry.path(), error);
    }
  }
}

JournalWriter::~JournalWriter() = default;

store::JournalRun* JournalWriter::run(std::uint64_t id) {
  if (const auto known = runs_.find(id); known != runs_.end()) return &known->second;
  auto stored = get<store::JournalRun>(store_.read(), store_.tables().runs, key_of({id}));
  if (!stored) return nullptr;
  return &runs_.emplace(id, std::move(*stored)).first->second;
}

store::JournalRun* JournalWriter::run(const std::string& key) {
  for (auto& [id, known] : runs_) {
    if (known.run().key() == key) return &known;
  }
  return run(get_number(store_.read(), store_.tables().keys, key));
}

store::JournalRun& JournalWriter::begin_run(const std::string& key) {
  const std::uint64_t id = std::max(last_run_, runs_.empty() ? 0 : runs_.rbegin()->first) + 1;
  store::JournalRun& begun = runs_[id];
  begun.mutable_run()->set_id(id);
  begun.mutable_run()->set_key(key);
  begun.mutable_run()->set_raw_kept(true);
  begun.mutable_run()->set_state(v1::Run::STATE_ACQUIRING);
  return begun;
}

void JournalWriter::start_segment() {
  file_.reset();
  const std::filesystem::path path = store_.segment_path(++segment_);
  committed_bytes_ = written_bytes_ = 0;
  file_ = std::make_unique<File>(path, O_WRONLY | O_CREAT | O_TRUNC);
  File(path.parent_path(), O_RDONLY).sync();
}

void JournalWriter::append(std::uint64_t run_id, v1::IngestMessage message,
                           std::optional<Origin> origin, double unix_s) {
  if (!file_ || (pending_.empty() && written_bytes_ >= segment_limit_)) start_segment();
  const std::string bytes = pack_record(std::move(message));
  file_->write_at(written_bytes_, bytes);
  store::Location location;
  location.set_run_id(run_id);
  location.set_segment(segment_);
  location.set_offset(written_bytes_);
  location.set_size(bytes.size());
  location.set_checksum(checksum_of(bytes));
  location.set_received_unix_s(unix_s);
  pending_.push_back({std::move(location), origin});
  written_bytes_ += bytes.size();
}

std::optional<std::uint64_t> JournalWriter::checksum(std::uint64_t run_id,
                                                     std::uint64_t sequence) const {
  for (const auto& [location, origin] : pending_) {
    if (location.run_id() == run_id && origin && origin->sequence == sequence)
      return origin->checksum;
  }
  const auto stored =
      get<store::Number>(store_.read(), store_.tables().sequences, key_of({run_id, sequence}));
  return stored ? std::optional(stored->value()) : std::nullopt;
}

void JournalWriter::index_batch(lmdb::Transaction& transaction) {
  const auto& tables = store_.tables();
  std::uint64_t position = position_;
  std::set<std::uint64_t> changed;
  for (const auto& [location, origin] : pending_) {
    const std::uint64_t id = location.run_id();
    transaction.put(tables.journal, key_of({++position}), seal(location));
    put_number(transaction, tables.records, key_of({id, position}),
               origin ? origin->sequence + 1 : 0);
    if (origin) {
      put_number(transaction, tables.sequences, key_of({id, origin->sequence}), origin->checksum);
    }
    if (!changed.insert(id).second) continue;
    transaction.put(tables.runs, key_of({id}), seal(runs_.at(id)));
    if (id > last_run_) {
      put_number(transaction, tables.keys, runs_.at(id).run().key(), id);
      put_number(transaction, tables.unfinished, key_of({id}), position);
    }
  }
  store::Segment segment;
  segment.set_bytes(written_bytes_);
  segment.set_last_position(position);
  segment.set_last_unix_s(pending_.back().location.received_unix_s());
  transaction.put(tables.segments, key_of({segment_}), seal(segment));
  put_number(transaction, tables.meta, "position", position);
  put_number(transaction, tables.meta, "segment", segment_);
}

double JournalWriter::commit() {
  using Clock = std::chrono::steady_clock;
  Clock::duration syncing{};
  if (!pending_.empty()) {
    // The bytes must be on disk before the index may point at them.
    const auto start = Clock::now();
    file_->sync();
    auto transaction = store_.write();
    index_batch(transaction);
    transaction.commit();
    syncing = Clock::now() - start;
    position_ += pending_.size();
    last_run_ = std::max(last_run_, runs_.rbegin()->first);
    raw_bytes_ += written_bytes_ - committed_bytes_;
    committed_bytes_ = written_bytes_;
  }
  pending_.clear();
  runs_.clear();
  return std::chrono::duration<double>(syncing).count();
}

void JournalWriter::abandon() {
  pending_.clear();
  runs_.clear();
  // After a failed sync nothing is known of the file's tail, so it is not written to again.
  file_.reset();
  std::error_code ignored;
  if (committed_bytes_ == 0 && !store_.read().get(store_.tables().segments, key_of({segment_}))) {
    std::filesystem::remove(store_.segment_path(segment_), ignored);
  }
}

bool JournalWriter::delete_oldest(const Retention& retention, double unix_s) {
  const auto& tables = store_.tables();
  std::uint64_t number = 0;
  store::Segment oldest;
  std::vector<std::pair<std::uint64_t, std::uint64_t>> doomed;
  {
    const auto reading = store_.read();
    reading.scan(tables.segments, {}, [&](std::string_view key, std::string_view value) {
      number = number_in(key);
      unseal(value, oldest);
      return false;
    });
    bool needed = false;
    reading.scan(tables.unfinished, {}, [&](std::string_view, std::string_view value) {
      needed = unsealed<store::Number>(value).value() <= oldest.last_position();
      return false;
    });
    const bool over =
        raw_bytes_ > retention.bytes || unix_s - oldest.last_unix_s() > retention.seconds;
    if (number == 0 || needed || !over) return false;
    reading.scan(tables.journal, {}, [&](std::string_view key, std::string_view value) {
      if (number_in(key) > oldest.last_position()) return false;
      try {
        doomed.emplace_back(number_in(key), unsealed<store::Location>(value).run_id());
      } catch (const Error&) {
        doomed.emplace_back(number_in(key), 0);  // A damaged entry must not keep the disk full.
      }
      return true;
    });
  }
  auto transaction = store_.write();
  for (const auto& [position, id] : doomed) {
    if (const auto next = get_number(transaction, tables.records, key_of({id, position}))) {
      transaction.erase(tables.sequences, key_of({id, next - 1}));
    }
    transaction.erase(tables.records, key_of({id, position}));
    transaction.erase(tables.journal, key_of({position}));
    auto stored = get<store::JournalRun>(transaction, tables.runs, key_of({id}));
    if (!stored || !stored->run().raw_kept()) continue;
    stored->mutable_run()->set_raw_kept(false);
    transaction.put(tables.runs, key_of({id}), seal(*stored));
  }
  transaction.erase(tables.segments, key_of({number}));
  transaction.commit();
  if (number == segment_) file_.reset();
  std::error_code ignored;
  std::filesystem::remove(store_.segment_path(number), ignored);
  raw_bytes_ -= std::min(raw_bytes_, oldest.bytes());
  return true;
}

std::size_t JournalWriter::enforce(const Retention& retention, double unix_s) {
  // Segments are deleted whole, so a small budget needs small ones.
  segment_limit_ = std::clamp<std::uint64_t>(retention.bytes / 8, 1, std::uint64_t{64} << 20U);
  // A few at a time, so that a lowered budget does not hold up ingest.
  constexpr std::size_t most = 4;
  std::size_t deleted = 0;
  while (deleted < most && delete_oldest(retention, unix_s)) ++deleted;
  return deleted;
}

}  // namespace driftd
