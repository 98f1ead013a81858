#include "daemon/campaigns/amount_publisher.hpp"

#include <algorithm>

#include "daemon/campaigns/replies.hpp"
#include "daemon/support/log.hpp"
#include "protocol/codec/campaign.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_followed_campaigns = 2;

/// Newest first.
std::vector<const WellSummary*> changed_wells(const Campaign& now, const Campaign* before) {
  const auto key_of = [](const WellSummary& well) {
    return std::tuple(well.run_id, well.part, well.polarity);
  };
  std::map<decltype(key_of({})), const WellSummary*> known;
  if (before != nullptr) {
    for (const WellSummary& well : before->wells) known[key_of(well)] = &well;
  }
  std::vector<const WellSummary*> changed;
  for (const WellSummary& well : now.wells) {
    const auto same = known.find(key_of(well));
    if (same == known.end() || *same->second != well) changed.push_back(&well);
  }
  std::ranges::reverse(changed);
  return changed;
}

}  // namespace

AmountPublisher::AmountPublisher(const Store& store, Campaigns& campaigns, Publish publish)
    : store_(store), campaigns_(campaigns), publish_(std::move(publish)) {
  thread_.post(yield_to_live_targets);
  thread_.start("amounts", [this] { return routine(); });
}

void AmountPublisher::stop() {
  stopping_ = true;
  thread_.stop();
}

void AmountPublisher::heard(const v1::Event& event) {
  if (event.number() == 0 || !(event.has_ccs() || (event.has_run() && has_finished(event.run()))))
    return;
  thread_.post([this, run_id = event.run_id(), name = event.ccs().sample().campaign()] {
    try {
      const CampaignKey key = campaign_of(store_, run_id, name);
      if (!key.loose) changed_[key] = run_id;
    } catch (const Error& error) {
      log::warning("the amounts of run ", run_id, " are not published: ", error.what());
    }
  });
}

Clock::time_point AmountPublisher::routine() {
  const Clock::time_point start = Clock::now();
  if (changed_.empty() || stopping_) return start + seconds(3600);
  if (start < due_) return due_;
  for (const auto& [key, run_id] : std::exchange(changed_, {})) {
    try {
      if (!campaigns_.is_oversize(key)) publish_changes(key, run_id);
    } catch (const std::exception& error) {
      log::warning("the amounts of run ", run_id, " are not published: ", error.what());
    }
  }
  // Where wells come faster than that, each event holds several, and the analysis keeps its cores.
  return due_ = Clock::now() + 2 * (Clock::now() - start);
}

void AmountPublisher::publish_changes(const CampaignKey& key, std::uint64_t run_id) {
  const auto now = campaigns_.summary(key);
  std::shared_ptr<const Campaign> before;
  published_.remove_if([&](const auto& entry) {
    if (entry.first == key) before = entry.second;
    return entry.first == key;
  });
  if (campaigns_.is_oversize(key)) {
    return log::warning(
        "the campaign '", key.name,
        "' has grown too large to follow, so its amounts are now given only on request");
  }
  published_.emplace_front(key, now);
  if (published_.size() > most_followed_campaigns) published_.pop_back();
  if (now == before) return;
  const std::vector<const WellSummary*> wells = changed_wells(*now, before.get());
  for (std::size_t next = 0; next < wells.size();) {
    v1::Event event;
    event.set_unix_s(unix_now());
    event.set_run_id(run_id);
    v1::Campaign& amounts = *event.mutable_amounts() =
        named_campaign(key, next == 0 ? head_to_wire(*now) : v1::Campaign{});
    for (std::size_t bytes = 0; next < wells.size() && bytes < full_campaign_bytes; ++next)
      bytes += (*amounts.add_injections() = to_wire(*wells[next])).ByteSizeLong();
    publish_(event);
  }
}

}  // namespace driftd
