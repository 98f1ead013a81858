#include "storage/store/care/journal_salvage.hpp"

#include <fcntl.h>

#include <algorithm>
#include <charconv>

#include "protocol/codec/records.hpp"
#include "storage/io/file.hpp"
#include "storage/store/journal_writer.hpp"

namespace driftd {
namespace {

constexpr const char* lost_to_damage = "damage to the store";

std::set<std::uint64_t> segments_in(const std::filesystem::path& store_folder) {
  std::set<std::uint64_t> numbers;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(store_folder / "journal", ignored)) {
    const std::string name = entry.path().filename();
    std::uint64_t number = 0;
    std::from_chars(name.data(), name.data() + name.size(), number);
    if (segment_path(store_folder, number) == entry.path()) numbers.insert(number);
  }
  return numbers;
}

/// What the disk refuses to read is zeros.
std::string readable_bytes(const std::filesystem::path& path) {
  constexpr std::uint64_t block_bytes = 65536;
  const File file(path, O_RDONLY);
  const std::uint64_t size = file.size();
  std::string bytes;
  while (bytes.size() < size) {
    const std::uint64_t block = std::min(block_bytes, size - bytes.size());
    try {
      bytes += file.read_at(bytes.size(), block);
    } catch (const Error&) {
      bytes.append(block, '\0');
    }
  }
  return bytes;
}

class JournalSalvage {
 public:
  JournalSalvage(const JournalRemains& remains, Store& store)
      : remains_(remains), store_(store), journal_(store), last_begun_(remains.first_run - 1) {}

  // A record ends where the next begins, so none needs the index unless the one before is damaged.
  void read_segment(std::uint64_t number, const CarryOn& carry_on) {
    std::string bytes = readable_bytes(segment_path(remains_.store_folder, number));
    // Only the last segment can have had a commit that the index has lost.
    if (const auto known = remains_.segment_bytes.find(number);
        known != remains_.segment_bytes.end() && std::next(known) != remains_.segment_bytes.end()) {
      bytes.resize(std::min<std::uint64_t>(bytes.size(), known->second));
    }
    for (std::uint64_t offset = 0; offset < bytes.size();) {
      carry_on();
      const auto entry = remains_.locations.find({number, offset});
      const store::Location* at = entry == remains_.locations.end() ? nullptr : &entry->second;
      std::string_view rest = std::string_view(bytes).substr(offset);
      if (auto message = at != nullptr || !remains_.complete ? record_in(rest, at) : std::nullopt) {
        offset = bytes.size() - rest.size();
        take(std::move(*message), at);
      } else if (at != nullptr) {
        note_loss(at->run_id(), 1);
        offset += std::max<std::uint64_t>(1, at->size());
      } else {
        const std::uint64_t next = next_record(number, bytes, offset);
        if (!remains_.complete) salvaged_.unreadable_bytes[number] += next - offset;
        offset = next;
      }
    }
    journal_.commit();
  }

  SalvagedJournal finish() {
    for (const auto& [id, run] : std::map(open_)) {
      if (run.before.run().state() == v1::Run::STATE_ACQUIRING) continue;
      salvaged_.incomplete.insert(id);
      append(id, to_wire(RunEnd{std::nullopt, true, lost_to_damage}), nullptr);
    }
    journal_.commit();
    return std::move(salvaged_);
  }

 private:
  struct OpenRun {
    /// Its entry in the old index.
    store::JournalRun before;
    /// Whether a gap stands for the messages before the next.
    bool gap_noted = false;
  };

  static std::optional<v1::IngestMessage> record_in(std::string_view& bytes,
                                                    const store::Location* at) {
    if (at != nullptr && checksum_of(bytes.substr(0, at->size())) != at->checksum())
      return std::nullopt;
    try {
      v1::IngestMessage message = take_record(bytes);
      if (message.body_case() == v1::IngestMessage::BODY_NOT_SET) return std::nullopt;
      // No checksum vouches for it.
      if (at == nullptr && message.has_frame()) check_record(from_wire(message), {});
      return message;
    } catch (const Error&) {
      return std::nullopt;
    }
  }

  /// Where one may start after `offset`. Each has its size, and then zstd's magic number.
  [[nodiscard]] std::uint64_t next_record(std::uint64_t segment, std::string_view bytes,
                                          std::uint64_t offset) const {
    constexpr std::size_t size_bytes = 4;
    const auto known = remains_.locations.upper_bound({segment, offset});
    const std::uint64_t next = known != remains_.locations.end() && known->first.first == segment
                                   ? std::min<std::uint64_t>(known->first.second, bytes.size())
                                   : bytes.size();
    if (remains_.complete) return next;
    const std::size_t magic = bytes.find("\x28\xb5\x2f\xfd", offset + size_bytes + 1);
    return std::min<std::uint64_t>(next, magic - size_bytes);
  }

  /// 0 if there is no telling.
  std::uint64_t owner_of(const v1::IngestMessage& message) {
    // The daemon's own records have no key.
    if (message.run_key().empty()) return open_.size() == 1 ? open_.begin()->first : 0;
    if (const store::JournalRun* run = journal_.run(message.run_key())) return run->run().id();
    if (!message.has_begin()) return 0;
    journal_.commit();
    return journal_.run(last_begun_ + 1) == nullptr ? last_begun_ + 1
                                                    : last_run_id(store_, store_.read()) + 1;
  }

  void begin(std::uint64_t id, const std::string& key) {
    if (journal_.run(id) == nullptr) {
      store::JournalRun fresh;
      fresh.mutable_run()->set_id(id);
      fresh.mutable_run()->set_key(key);
      fresh.mutable_run()->set_state(v1::Run::STATE_ACQUIRING);
      auto transaction = store_.write();
      transaction.put(store_.tables().runs, lmdb::key_of({id}), seal(fresh));
      put_number(transaction, store_.tables().keys, key, id);
      transaction.commit();
    }
    store::JournalRun& run = *journal_.run(id);
    open_[last_begun_ = id] = {run};
    salvaged_.begins[id] = salvaged_.records + 1;
    run.clear_next_sequence();
    run.mutable_run()->clear_frames();
    run.mutable_run()->clear_lost();
    run.mutable_run()->set_raw_kept(true);
    run.mutable_run()->set_state(v1::Run::STATE_ACQUIRING);
  }

  void take(v1::IngestMessage message, const store::Location* at) {
    const std::uint64_t id = at != nullptr ? at->run_id() : owner_of(message);
    if (id < remains_.first_run) return;
    if (message.has_begin() && !salvaged_.begins.contains(id)) begin(id, message.run_key());
    if (!open_.contains(id)) return;
    if (!message.run_key().empty()) {
      const std::uint64_t due = journal_.run(id)->next_sequence();
      if (message.sequence() < due) return;
      if (message.sequence() > due && !open_[id].gap_noted) note_loss(id, message.sequence() - due);
      journal_.run(id)->set_next_sequence(message.sequence() + 1);
    }
    append(id, std::move(message), at);
  }

  void note_loss(std::uint64_t id, std::uint64_t records) {
    if (!open_.contains(id)) return;
    salvaged_.incomplete.insert(id);
    append(id, to_wire(Gap{std::min<std::uint64_t>(records, UINT32_MAX), lost_to_damage}), nullptr);
  }

  void append(std::uint64_t id, v1::IngestMessage message, const store::Location* at) {
    store::JournalRun& run = *journal_.run(id);
    OpenRun& open = open_.at(id);
    note_record(run, message);
    open.gap_noted = message.has_gap() && message.run_key().empty();
    if (message.has_end()) {
      // What was said of a run that had ended stands, as its results do.
      if (open.before.run().state() != v1::Run::STATE_ACQUIRING) {
        *run.mutable_run() = open.before.run();
        run.mutable_run()->set_raw_kept(true);
      }
      open_.erase(id);
    }
    journal_.append(id, std::move(message), std::nullopt,
                    at != nullptr ? at->received_unix_s() : run.run().started_unix_s());
    constexpr std::uint64_t records_at_once = 500;
    if (++salvaged_.records % records_at_once == 0) journal_.commit();
  }

  const JournalRemains& remains_;
  Store& store_;
  JournalWriter journal_;
  std::uint64_t last_begun_;
  std::map<std::uint64_t, OpenRun> open_;
  SalvagedJournal salvaged_;
};

}  // namespace

SalvagedJournal salvage_journal(const JournalRemains& remains, Store& store,
                                const CarryOn& carry_on) {
  JournalSalvage salvage(remains, store);
  for (const std::uint64_t number : segments_in(remains.store_folder))
    salvage.read_segment(number, carry_on);
  return salvage.finish();
}

}  // namespace driftd
