#pragma once

#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <set>

#include "acquisition/studies/campaign.hpp"
#include "driftd/v1/events.pb.h"
#include "storage/store/store.hpp"

namespace driftd {

/// The runs that are summed up together.
struct CampaignKey {
  std::string name;
  /// Without a name: a run of injections, or the last of some loose runs.
  std::uint64_t run_id = 0;
  /// Single runs of one instrument that state no campaign.
  bool loose = false;

  auto operator<=>(const CampaignKey&) const = default;
};

/// That of a run, or of one injection of it.
CampaignKey campaign_of(const v1::Run& run);
/// That of an event: the one that its sample names, or else that of its run.
CampaignKey campaign_of(const Store& store, std::uint64_t run_id, const std::string& named);

/// Sums up the campaigns of the store. It keeps the latest few in memory, and reads only what the
/// stored events say has changed. Any thread may call it.
class Campaigns {
 public:
  /// `store` must outlive it.
  explicit Campaigns(const Store& store) : store_(store) {}

  /// As of the latest stored event. It is the same object for as long as nothing changes.
  std::shared_ptr<const Campaign> summary(const CampaignKey& key, const CurveChoice& choice = {});

  /// Whether it has proved too large to keep, so that each summary reads it all again.
  [[nodiscard]] bool is_oversize(const CampaignKey& key) const;

 private:
  struct Held {
    CampaignKey key;
    std::uint64_t last_event = 0;
    /// By run and part. What a failed run never gave comes after its parts.
    std::map<std::pair<std::uint64_t, std::uint32_t>, Injection> injections;
    CurveChoice choice;
    std::shared_ptr<const Campaign> summary;
  };

  [[nodiscard]] std::vector<v1::Run> runs_to_read(const Held& held,
                                                  std::uint64_t until_event) const;
  void read_run(const v1::Run& run, Held& held) const;

  const Store& store_;
  mutable std::mutex mutex_;
  /// The latest that was asked for comes first.
  std::list<Held> held_;
  std::set<CampaignKey> oversize_;
  std::uint64_t archived_ = 0;
};

}  // namespace driftd
