#pragma once

#include <atomic>
#include <functional>

#include "daemon/campaigns/campaigns.hpp"
#include "daemon/support/task_thread.hpp"

namespace driftd {

/// Publishes the topic `amounts`, from a thread of its own: each well of a campaign as it ends, and
/// again whenever a later blank, standard, repeat or revision changes it.
class AmountPublisher {
 public:
  using Publish = std::function<void(const v1::Event&)>;

  /// `store` and `campaigns` must outlive it.
  AmountPublisher(const Store& store, Campaigns& campaigns, Publish publish);

  /// Tell it of each stored event. Any thread may.
  void heard(const v1::Event& event);
  void stop();

 private:
  Clock::time_point routine();
  void publish_changes(const CampaignKey& key, std::uint64_t run_id);

  const Store& store_;
  Campaigns& campaigns_;
  Publish publish_;
  std::atomic<bool> stopping_ = false;
  /// With the latest run that changed each.
  std::map<CampaignKey, std::uint64_t> changed_;
  /// What subscribers have heard of the latest few.
  std::list<std::pair<CampaignKey, std::shared_ptr<const Campaign>>> published_;
  Clock::time_point due_;
  TaskThread thread_;
};

}  // namespace driftd
