#include "daemon/support/counters.hpp"

#include "acquisition/support/text.hpp"

namespace driftd {
namespace {

constexpr Names<Count, 15> count_names{{
    {Count::frames_accepted, "frames_accepted"},
    {Count::messages_accepted, "messages_accepted"},
    {Count::duplicates_ignored, "duplicates_ignored"},
    {Count::one_way_gaps, "one_way_gaps"},
    {Count::one_way_messages_missing, "one_way_messages_missing"},
    {Count::sender_reported_missing, "sender_reported_missing"},
    {Count::runs_abandoned, "runs_abandoned"},
    {Count::runs_failed, "runs_failed"},
    {Count::records_damaged, "records_damaged"},
    {Count::segments_deleted, "segments_deleted"},
    {Count::write_failures, "write_failures"},
    {Count::requests_refused, "requests_refused"},
    {Count::keys_refused, "keys_refused"},
    {Count::replies_dropped, "replies_dropped"},
    {Count::connections_refused, "connections_refused"},
}};

constexpr Names<Fault, 12> refusal_names{{
    {Fault::malformed_message, "refused_malformed_message"},
    {Fault::invalid_frame, "refused_invalid_frame"},
    {Fault::bins_out_of_range, "refused_bins_out_of_range"},
    {Fault::not_finite, "refused_not_finite"},
    {Fault::invalid_sequence, "refused_invalid_sequence"},
    {Fault::invalid_run, "refused_invalid_run"},
    {Fault::bad_setting, "refused_bad_setting"},
    {Fault::outside_run, "refused_outside_run"},
    {Fault::out_of_order, "refused_out_of_order"},
    {Fault::over_limit, "refused_over_limit"},
    {Fault::disk_full, "refused_disk_full"},
    {Fault::storage, "refused_storage"},
}};

}  // namespace

Counters::Counters() {
  for (const auto& entry : count_names) counts_[std::string(entry.second)] = 0;
  for (const auto& entry : refusal_names) counts_[std::string(entry.second)] = 0;
}

std::uint64_t Counters::add(Count count, std::uint64_t amount) {
  const std::lock_guard lock(mutex_);
  return counts_[name_of(count_names, count)] += amount;
}

std::uint64_t Counters::refuse(Fault fault) {
  const std::string name = name_of(refusal_names, fault);
  const std::lock_guard lock(mutex_);
  return ++counts_[name.empty() ? "refused_storage" : name];
}

std::map<std::string, std::uint64_t> Counters::all() const {
  const std::lock_guard lock(mutex_);
  return counts_;
}

}  // namespace driftd
