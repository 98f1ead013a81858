#include "daemon/campaigns/campaigns.hpp"

#include <algorithm>

#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/injections.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_loose_runs = 100;
constexpr std::size_t most_held_campaigns = 4;
// All that are held together, in rows of one well and target, of which each takes about 0.7 kB. A
// well itself weighs as much as a few.
constexpr std::size_t most_held_rows = 1'000'000;
constexpr std::size_t rows_for_well = 4;

Injection failure(const v1::Run& run, std::uint32_t part, Sample sample, Polarity polarity,
                  const std::string& why) {
  return {{.run_id = run.id(),
           .part = part,
           .sample = std::move(sample),
           .setting = {.instrument = run.instrument(),
                       .polarity = polarity,
                       .unix_s = run.started_unix_s()},
           .reason = why}};
}

/// The wells that a failed run was to give and did not, as far as its first message tells.
std::vector<Injection> failures_of(const Store& store, const v1::Run& run) {
  RunInfo info;
  try {
    if (const auto first = entry_after(store, run.id(), 0))
      info = from_wire(read_record(store, *first).begin());
  } catch (const Error&) {
    info = {};  // Its frames have been deleted, or that is why it failed.
  }
  std::vector<Injection> failures;
  for (std::size_t i = run.parts(); i < info.injections.size(); ++i) {
    Sample sample = info.injections[i];
    sample.inherit(info.sample, i);
    failures.push_back(failure(run, static_cast<std::uint32_t>(i + 1), std::move(sample),
                               info.polarity, run.error()));
  }
  if (failures.empty())
    failures.push_back(failure(run, 0, from_wire(run.sample()), info.polarity, run.error()));
  return failures;
}

}  // namespace

CampaignKey campaign_of(const v1::Run& run) {
  if (!run.campaigns().empty()) return {*run.campaigns().rbegin()};
  if (!run.sample().campaign().empty()) return {run.sample().campaign()};
  return {"", run.id(), run.inlet() != v1::INLET_INJECTIONS};
}

CampaignKey campaign_of(const Store& store, std::uint64_t run_id, const std::string& named) {
  return named.empty() ? campaign_of(run_with_id(store, store.read(), run_id)) : CampaignKey{named};
}

std::vector<v1::Run> Campaigns::runs_to_read(const Held& held, std::uint64_t until_event) const {
  const CampaignKey& key = held.key;
  if (key.loose) {
    std::vector<v1::Run> runs = list_runs(store_, key.run_id + 1, most_loose_runs, "");
    const std::string instrument = runs.empty() ? "" : runs.front().instrument();
    std::erase_if(runs, [&](const v1::Run& run) {
      return !campaign_of(run).loose || run.instrument() != instrument ||
             run.inlet() == v1::INLET_CHROMATOGRAPHY;
    });
    return runs;
  }
  if (key.name.empty()) return {run_with_id(store_, store_.read(), key.run_id)};
  if (held.last_event == 0) return list_runs(store_, 0, SIZE_MAX, key.name);
  const auto transaction = store_.read();
  std::set<std::uint64_t> touched;
  transaction.scan(store_.tables().events, lmdb::key_of({held.last_event + 1}),
                   [&](std::string_view number, std::string_view sealed) {
                     const v1::Event event =
                         intact(sealed) ? unsealed<v1::Event>(sealed) : v1::Event{};
                     if (event.has_ccs() || event.has_run()) touched.insert(event.run_id());
                     return lmdb::number_in(number) < until_event;
                   });
  std::vector<v1::Run> runs;
  for (const std::uint64_t id : touched) {
    v1::Run run = run_with_id(store_, transaction, id);
    const auto known = held.injections.lower_bound({id, 0});
    if (belongs_to(run, key.name) || (known != held.injections.end() && known->first.first == id))
      runs.push_back(std::move(run));
  }
  return runs;
}

void Campaigns::read_run(const v1::Run& run, Held& held) const {
  // The parts of a chromatogram are one injection, once all have come.
  const bool eluted = run.inlet() == v1::INLET_CHROMATOGRAPHY;
  if (eluted && !has_finished(run)) return;
  auto& all = held.injections;
  decltype(held.injections) before;
  for (auto at = all.lower_bound({run.id(), 0}); at != all.end() && at->first.first == run.id();)
    before.insert(all.extract(at++));
  const auto keep = [&](std::uint32_t place, Injection injection) {
    // What cannot be found under a campaign of its own, as in older stores, counts for its run's.
    const std::string& own = injection.results.sample.campaign;
    const bool elsewhere =
        std::ranges::count(run.campaigns(), own) > 0 || !belongs_to(run, held.key.name);
    if (!held.key.name.empty() && own != held.key.name && elsewhere) return;
    all[{run.id(), place}] = std::move(injection);
    held.summary.reset();
  };
  std::vector<Results> stretches;
  for (const auto& [part, revision] : latest_revisions(store_, run.id())) {
    // Reprocessing can leave fewer parts than there were.
    if (part > run.parts()) break;
    const auto known = before.find({run.id(), part});
    if (!eluted && known != before.end() && known->second.results.revision == revision) {
      all.insert(before.extract(known));
      continue;
    }
    try {
      Results results = from_wire(target_results(store_, run.id(), part, revision));
      eluted ? stretches.push_back(std::move(results))
             : keep(part, injection_of(std::move(results)));
    } catch (const Error& error) {
      keep(part, failure(run, part, from_wire(run.sample()), Polarity::unknown, error.what()));
    }
  }
  for (Results& whole : join_chromatograms(std::move(stretches))) {
    const std::uint32_t part = whole.part;
    keep(part, injection_of(std::move(whole)));
  }
  if (run.state() == v1::Run::STATE_FAILED) {
    std::uint32_t place = run.parts();
    for (Injection& one : failures_of(store_, run)) keep(++place, std::move(one));
  }
  if (!before.empty()) held.summary.reset();
}

std::shared_ptr<const Campaign> Campaigns::summary(const CampaignKey& key,
                                                   const CurveChoice& choice) {
  const std::lock_guard lock(mutex_);
  // An archiving makes no event.
  if (const auto archived = last_archived_event(store_);
      std::exchange(archived_, archived) != archived) {
    held_.clear();
    oversize_.clear();
  }
  // It is out of the list while it changes, so that a failure leaves nothing half read.
  std::list<Held> own;
  const auto known = std::ranges::find(held_, key, &Held::key);
  known != held_.end() ? own.splice(own.begin(), held_, known) : own.push_back({key});
  Held& held = own.front();
  if (const std::uint64_t latest = last_event(store_); held.last_event != latest) {
    for (const v1::Run& run : runs_to_read(held, latest)) read_run(run, held);
    held.last_event = latest;
  }
  if (!held.summary || held.choice != choice) {
    std::vector<const Injection*> injections;
    injections.reserve(held.injections.size());
    for (const auto& entry : held.injections) injections.push_back(&entry.second);
    held.summary =
        std::make_shared<const Campaign>(summarise_campaign(injections, held.choice = choice));
  }
  auto summary = held.summary;
  if (key.loose || held.injections.empty()) return summary;
  held_.splice(held_.begin(), own);
  std::size_t rows = 0;
  std::size_t count = 0;
  held_.remove_if([&](const Held& one) {
    std::size_t size = 0;
    for (const auto& entry : one.injections) size += rows_for_well + entry.second.findings.size();
    if (size <= most_held_rows)
      return (rows += size) > most_held_rows || ++count > most_held_campaigns;
    oversize_.insert(one.key);
    return true;
  });
  return summary;
}

bool Campaigns::is_oversize(const CampaignKey& key) const {
  const std::lock_guard lock(mutex_);
  return oversize_.contains(key);
}

}  // namespace driftd
