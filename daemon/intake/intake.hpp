#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "acquisition/run/record.hpp"
#include "daemon/support/counters.hpp"
#include "storage/store/journal_writer.hpp"

namespace driftd {

/// The rules of the ingest protocol: which messages go into the journal, and what each is answered.
class Intake {
 public:
  /// The arguments must outlive it.
  Intake(JournalWriter& journal, Counters& counters) : journal_(journal), counters_(counters) {}

  /// What holds for the messages in hand.
  struct Terms {
    bool one_way = false;
    double unix_s = 0;
    /// Why nothing more can be stored, if that is so.
    std::string disk_full;
    /// Whether another run may begin.
    bool room_for_run = true;
  };

  struct Verdict {
    /// It holds only once the journal has committed.
    v1::IngestReply reply;
    bool journalled = false;
    bool frame = false;
    /// That frame, as it was checked.
    std::shared_ptr<const Record> checked;
  };

  /// Appends to the journal's batch. A message that is refused gets a reply that says why; only a
  /// failure of the journal is thrown, and then `verdict` names the message all the same.
  void take(std::string_view bytes, const Terms& terms, Verdict& verdict);

  /// Makes the reply one of refusal, after the batch was abandoned.
  void retract(Verdict& verdict, const Error& why);

  /// Journals a message of the daemon's own in an open run. Throws an outside_run Error.
  void insert(std::uint64_t run_id, v1::IngestMessage message, double unix_s);

  /// They are added to every run that begins.
  v1::Targets standing_targets;
  /// For a run whose start lacks one.
  std::string time_zone;

 private:
  void begin(v1::IngestMessage message, std::uint64_t checksum, const Terms& terms);
  void extend(store::JournalRun& run, v1::IngestMessage message, std::uint64_t checksum,
              const Terms& terms, Verdict& verdict);
  void append(store::JournalRun& run, v1::IngestMessage message,
              std::optional<JournalWriter::Origin> origin, double unix_s);
  void refuse(v1::IngestReply& reply, const Error& error);
  void describe_run(v1::IngestReply& reply);

  JournalWriter& journal_;
  Counters& counters_;
};

}  // namespace driftd
