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

void note_record(store::JournalRun& run, const v1::IngestMessage& message) {
  v1::Run& summary = *run.mutable_run();
  if (message.has_begin()) {
    const v1::RunBegin& stated = message.begin();
    *summary.mutable_sample() = stated.sample();
    summary.set_instrument(stated.instrument());
    summary.set_started_unix_s(stated.started_unix_s());
    summary.set_inlet(stated.inlet());
    run.set_sequence(stated.sequence());
  }
  if (message.has_frame()) summary.set_frames(summary.frames() + 1);
  if (message.has_gap()) summary.set_lost(summary.lost() + message.gap().records());
  if (message.has_end()) {
    summary.set_state(message.end().aborted() ? v1::Run::STATE_ABORTED : v1::Run::STATE_ANALYSING);
  }
}

JournalWriter::JournalWriter(Store& store) : store_(store) {
  const auto transaction = store.read();
  const auto& tables = store.tables();
  position_ = get_number(transaction, tables.meta, "position");
  segment_ = get_number(transaction, tables.meta, "segment");
  last_run_ = last_run_id(store, transaction);
  running_s_ = static_cast<double>(get_number(transaction, tables.meta, "running ms")) / 1000;
  stored_running_s_ = running_s_;
  std::set<std::filesystem::path> indexed;
  transaction.scan(tables.segments, {}, [&](std::string_view key, std::string_view value) {
    indexed.insert(store.segment_path(number_in(key)));
    if (intact(value)) raw_bytes_ += unsealed<store::Segment>(value).bytes();
    return true;
  });
  // A crash can leave a segment that was never indexed, or one whose index was just deleted.
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(store.folder() / "journal")) {
    const std::string name = entry.path().filename();
    if (!indexed.contains(entry.path()) &&
        name.find_first_not_of("0123456789") == std::string::npos) {
      // Beside an index that was put back alone, it may hold the only copy of later runs.
      if (store.restored()) {
        std::filesystem::rename(entry.path(),
                                concat(entry.path().string(), ".unindexed.", store.id()), error);
      } else {
        std::filesystem::remove(entry.path(), error);
      }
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
  segment_start_ = position_;
  segment_start_s_ = running_s_;
  file_ = std::make_unique<File>(path, O_WRONLY | O_CREAT | O_TRUNC);
  File(path.parent_path(), O_RDONLY).sync();
}

// Segments are deleted whole, so a small budget needs small ones.
bool JournalWriter::segment_is_full() const {
  constexpr std::uint64_t most_bytes = std::uint64_t{64} << 20U;
  constexpr std::uint64_t most_records = 20'000;
  const std::uint64_t records = position_ - segment_start_;
  return records > 0 &&
         (written_bytes_ + records * index_bytes_per_record >=
              std::min({retention_.bytes / 8, retention_.disk_bytes / 32, most_bytes}) ||
          records >= std::min(retention_.records / 8, most_records) ||
          running_s_ - segment_start_s_ > retention_.seconds / 8);
}

void JournalWriter::append(std::uint64_t run_id, v1::IngestMessage message,
                           std::optional<Origin> origin, double unix_s) {
  if (!file_ || (pending_.empty() && segment_is_full())) start_segment();
  const bool is_frame = message.has_frame();
  const std::string bytes = pack_record(std::move(message));
  file_->write_at(written_bytes_, bytes);
  store::Location location;
  location.set_run_id(run_id);
  location.set_segment(segment_);
  location.set_offset(written_bytes_);
  location.set_size(bytes.size());
  location.set_checksum(checksum_of(bytes));
  location.set_received_unix_s(unix_s);
  location.set_frame(is_frame);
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
  segment.set_running_s(running_s_);
  transaction.put(tables.segments, key_of({segment_}), seal(segment));
  put_running_time(transaction);
  put_number(transaction, tables.meta, "position", position);
  put_number(transaction, tables.meta, "segment", segment_);
}

void JournalWriter::put_running_time(lmdb::Transaction& transaction) {
  stored_running_s_ = running_s_;
  put_number(transaction, store_.tables().meta, "running ms",
             static_cast<std::uint64_t>(running_s_ * 1000));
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
    if (runs_.rbegin()->first > last_run_) store_.note_run(last_run_ = runs_.rbegin()->first);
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
  if (committed_bytes_ == 0 && !store_.index().damaged() &&
      !store_.read().get(store_.tables().segments, key_of({segment_}))) {
    std::filesystem::remove(store_.segment_path(segment_), ignored);
  }
}

std::optional<Deletion> JournalWriter::enforce(const Retention& retention, double passed_s) {
  retention_ = retention;
  running_s_ += passed_s;
  // One at a time, so that a lowered budget does not hold up ingest.
  if (auto due = due_deletion(store_, retention, raw_bytes_, running_s_)) {
    if (due->segment == segment_) file_.reset();
    carry_out(*due, store_);
    raw_bytes_ -= std::min(raw_bytes_, due->bytes);
    return due;
  }
  constexpr double most_forgotten_s = 600;
  if (running_s_ - stored_running_s_ > most_forgotten_s) {
    auto transaction = store_.write();
    put_running_time(transaction);
    transaction.commit();
  }
  return std::nullopt;
}

}  // namespace driftd
