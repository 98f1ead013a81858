#include "daemon/intake/intake.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "acquisition/frame/sequence.hpp"
#include "daemon/intake/uimf_excerpt.hpp"
#include "daemon/support/log.hpp"
#include "protocol/codec/errors.hpp"
#include "protocol/codec/parsing.hpp"
#include "protocol/codec/records.hpp"
#include "storage/io/dates.hpp"

namespace driftd {
namespace {

constexpr std::size_t longest_key = 256;

/// A refusal of the message, as opposed to a failure of the journal.
struct Refusal : Error {
  explicit Refusal(const Error& error) : Error(error) {}
};

template <class... Parts>
[[noreturn]] void refuse_as(Fault fault, const Parts&... parts) {
  throw Refusal(Error(fault, concat(parts...)));
}

template <class Check>
auto checked(const Check& check) {
  try {
    return check();
  } catch (const Error& error) {
    throw Refusal(error);
  }
}

/// An excerpt is left out, since one that is made again has other rows of a file that has grown.
std::uint64_t identity_of(v1::IngestMessage& message, std::string_view bytes) {
  if (message.uimf().empty()) return checksum_of(bytes);
  std::string excerpt = std::exchange(*message.mutable_uimf(), {});
  const std::uint64_t checksum = checksum_of(message.SerializeAsString());
  message.set_uimf(std::move(excerpt));
  return checksum;
}

v1::IngestMessage gap_of(std::uint64_t records, std::string_view reason) {
  return to_wire(Gap{records, std::string(start_within(reason, max_text_bytes / 4))});
}

}  // namespace

void Intake::take(std::string_view bytes, const Terms& terms, Verdict& verdict) {
  v1::IngestReply& reply = verdict.reply;
  try {
    v1::IngestMessage message = checked([&] { return parse_ingest(bytes); });
    reply.set_sequence(message.sequence());
    if (message.run_key().empty() || message.run_key().size() > longest_key) {
      refuse_as(Fault::malformed_message, "run_key must have 1 to ", longest_key, " bytes");
    }
    reply.set_run_key(message.run_key());
    const std::uint64_t checksum = identity_of(message, bytes);
    store::JournalRun* run = journal_.run(message.run_key());
    if (message.has_probe()) {
      reply.set_probe_token(message.probe().token());
    } else if (run != nullptr) {
      extend(*run, std::move(message), checksum, terms, verdict);
    } else {
      begin(std::move(message), checksum, terms);
      verdict.journalled = true;
    }
  } catch (const Refusal& refusal) {
    refuse(reply, refusal);
  }
  describe_run(reply);
}

void Intake::begin(v1::IngestMessage message, std::uint64_t checksum, const Terms& terms) {
  if (!message.has_begin() || message.sequence() != 0) {
    refuse_as(Fault::outside_run,
              "the message is outside a run: no run has begun with this key, "
              "and only a begin message with sequence 0 can begin one");
  }
  checked([&] { expand_excerpt(message, ""); });
  v1::RunBegin& stated = *message.mutable_begin();
  // What the daemon adds goes into the journal, so that results depend on the journal alone.
  if (!stated.has_started_unix_s()) {
    stated.set_started_unix_s(terms.unix_s);
    stated.clear_zone_unknown();
  }
  if (stated.sample().name().empty()) stated.mutable_sample()->set_name(message.run_key());
  stated.set_sequence(sequence_bits(stated.sequence()));
  const auto own_targets = stated.targets();
  for (const v1::Target& standing : standing_targets.targets()) {
    if (std::ranges::count(own_targets, standing.name(), &v1::Target::name) == 0) {
      *stated.add_targets() = standing;
    }
  }
  checked([&] { check_run(from_wire(stated)); });
  if (stated.zone_unknown() && !time_zone.empty()) {
    stated.set_started_unix_s(from_zone(stated.started_unix_s(), time_zone));
    stated.clear_zone_unknown();
  }
  if (!terms.disk_full.empty()) refuse_as(Fault::disk_full, terms.disk_full);
  if (!terms.room_for_run) {
    refuse_as(Fault::over_limit, "too many runs are open; end one, or raise ingest.max_open_runs");
  }
  store::JournalRun& run = journal_.begin_run(message.run_key());
  run.set_begin_checksum(checksum);
  append(run, std::move(message), {{0, checksum}}, terms.unix_s);
}

void Intake::extend(store::JournalRun& run, v1::IngestMessage message, std::uint64_t checksum,
                    const Terms& terms, Verdict& verdict) {
  const std::uint64_t sequence = message.sequence();
  const std::uint64_t expected = run.next_sequence();
  if (sequence < expected) {
    const auto first =
        sequence == 0 ? run.begin_checksum() : journal_.checksum(run.run().id(), sequence);
    if (first.value_or(0) != 0 && first != checksum) {
      refuse_as(Fault::outside_run, "run ", run.run().id(), " has this key and another message ",
                sequence, "; every run needs a key of its own");
    }
    counters_.add(Count::duplicates_ignored);
    return;
  }
  if (run.run().state() != v1::Run::STATE_ACQUIRING) {
    refuse_as(
        Fault::outside_run, "the message is outside a run: run ", run.run().id(),
        run.run().state() == v1::Run::STATE_ABORTED ? " was closed as aborted" : " has ended");
  }
  // The end is let through, so that what has been stored can give its results.
  if (!terms.disk_full.empty() && !message.has_end()) refuse_as(Fault::disk_full, terms.disk_full);
  if (sequence > expected) {
    if (!terms.one_way || sequence - expected > UINT32_MAX) {
      refuse_as(Fault::out_of_order, "message ", sequence, " came where ", expected, " was due");
    }
    counters_.add(Count::one_way_gaps);
    counters_.add(Count::one_way_messages_missing, sequence - expected);
    append(run, gap_of(sequence - expected, "lost on the one-way socket"), {}, terms.unix_s);
  }
  verdict.journalled = true;
  try {
    if (message.has_begin()) fail(Fault::invalid_run, "the run has begun already");
    expand_excerpt(message, run.sequence());
    RunInfo info;
    info.sequence = run.sequence();
    info.inlet = static_cast<Inlet>(run.run().inlet());
    auto record = std::make_shared<const Record>(from_wire(message));
    check_record(*record, info);
    if (message.has_frame()) verdict.checked = std::move(record);
    if (message.has_gap()) counters_.add(Count::sender_reported_missing, message.gap().records());
  } catch (const Error& error) {
    // A gap takes its place, so that the messages after it go on and the results tell of the loss.
    refuse(verdict.reply, error);
    message = gap_of(1, concat("refused: ", error.what()));
  }
  verdict.frame = message.has_frame();
  append(run, std::move(message), {{sequence, checksum}}, terms.unix_s);
}

void Intake::append(store::JournalRun& run, v1::IngestMessage message,
                    std::optional<JournalWriter::Origin> origin, double unix_s) {
  if (origin) run.set_next_sequence(origin->sequence + 1);
  note_record(run, message);
  journal_.append(run.run().id(), std::move(message), origin, unix_s);
}

void Intake::insert(std::uint64_t run_id, v1::IngestMessage message, double unix_s) {
  store::JournalRun* run = journal_.run(run_id);
  if (run == nullptr || run->run().state() != v1::Run::STATE_ACQUIRING) {
    fail(Fault::outside_run, "run ", run_id, " is not open");
  }
  append(*run, std::move(message), {}, unix_s);
}

void Intake::refuse(v1::IngestReply& reply, const Error& error) {
  *reply.mutable_error() = to_wire(error);
  // Every one is counted, but a flood of them must not fill the log.
  const std::uint64_t count = counters_.refuse(error.fault());
  if (count <= 20 || std::has_single_bit(count)) {
    log::warning("refused message ", reply.sequence(), " of '", reply.run_key(),
                 "': ", error.what());
  }
}

void Intake::retract(Verdict& verdict, const Error& why) {
  verdict.journalled = verdict.frame = false;
  if (!verdict.reply.has_probe_token()) refuse(verdict.reply, why);
  describe_run(verdict.reply);
}

void Intake::describe_run(v1::IngestReply& reply) {
  const store::JournalRun* run = nullptr;
  try {
    if (!reply.run_key().empty()) run = journal_.run(reply.run_key());
  } catch (const Error& error) {
    if (!reply.has_error()) *reply.mutable_error() = to_wire(error);
  }
  reply.set_run_id(run != nullptr ? run->run().id() : 0);
  reply.set_next_sequence(run != nullptr ? run->next_sequence() : 0);
  reply.set_ended(run != nullptr && run->run().state() != v1::Run::STATE_ACQUIRING);
}

}  // namespace driftd
