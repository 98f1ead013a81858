#include "storage/store/injections.hpp"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include <algorithm>

#include "acquisition/support/text.hpp"
#include "acquisition/support/wells.hpp"
#include "storage/store/archive.hpp"

namespace driftd {
namespace {

/// It reads no further than that field, since they are stored in order.
bool lacks_target(const std::string& row) {
  using Wire = google::protobuf::internal::WireFormatLite;
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-reinterpret-cast): Protobuf takes bytes so.
  google::protobuf::io::CodedInputStream in(reinterpret_cast<const std::uint8_t*>(row.data()),
                                            static_cast<int>(row.size()));
  std::uint32_t tag = in.ReadTag();
  while (tag != 0 && Wire::GetTagFieldNumber(tag) < v1::Row::kTargetFieldNumber &&
         Wire::SkipField(&in, tag))
    tag = in.ReadTag();
  return Wire::GetTagFieldNumber(tag) != v1::Row::kTargetFieldNumber;
}

/// The latest part of a run that has this number, well or name, or 0.
std::uint32_t part_called(const Store& store, const v1::Run& run, const std::string& text) {
  const double number = parse_number(text).value_or(0);
  if (number >= 1 && number <= run.parts() &&
      text.find_first_not_of("0123456789") == std::string::npos)
    return static_cast<std::uint32_t>(number);
  const auto revisions = latest_revisions(store, run.id());
  for (auto at = revisions.rbegin(); at != revisions.rend(); ++at) {
    const v1::Sample sample = target_results(store, run.id(), at->first, at->second).sample();
    if (at->first <= run.parts() && !text.empty() &&
        (sample.name() == text || canonical_well(sample.well()) == canonical_well(text)))
      return at->first;
  }
  return 0;
}

std::optional<v1::Run> injection_named(const Store& store, const std::string& name) {
  std::uint64_t run_id = 0;
  std::ptrdiff_t part = 0;
  store.read().scan_back(
      store.tables().analysed, {}, [&](std::string_view key, std::string_view value) {
        if (!may_hold(value, name) || !intact(value)) return true;
        const auto run = unsealed<store::AnalysedRun>(value);
        run_id = lmdb::number_in(key);
        part = run.names().rend() - std::find(run.names().rbegin(), run.names().rend(), name);
        return part == 0;
      });
  if (part == 0) return std::nullopt;
  return as_injection(store, run_with_id(store, store.read(), run_id),
                      static_cast<std::uint32_t>(part));
}

}  // namespace

void note_injection(const std::string& name, const std::string& campaign, store::AnalysedRun& run) {
  run.add_names(valid_utf8(name));
  auto& campaigns = *run.mutable_campaigns();
  campaigns.erase(std::remove(campaigns.begin(), campaigns.end(), valid_utf8(campaign)),
                  campaigns.end());
  if (!campaign.empty()) run.add_campaigns(valid_utf8(campaign));
}

v1::Run as_injection(const Store& store, v1::Run run, std::uint32_t part) {
  const auto results = stored_results(store, run.id(), part, 0);
  if (!results || results->part() != part)
    fail(Fault::not_found, "run ", run.id(), " has no part ", part);
  run.set_part(part);
  run.set_parts(part);
  *run.mutable_sample() = results->sample();
  run.clear_campaigns();
  run.set_started_unix_s(results->setting().unix_s());
  run.set_frames(results->frames() + results->frames_left_out());
  run.set_ions(
      static_cast<std::uint64_t>(std::ranges::count_if(results->rows(), &v1::Row::has_arrival_ms)));
  // It is final, whatever becomes of the rest of its run.
  run.set_state(v1::Run::STATE_COMPLETE);
  run.clear_error();
  return run;
}

std::vector<std::string> part_names(const Store& store, std::uint64_t run_id) {
  const v1::Run run = run_with_id(store, store.read(), run_id);
  if (run.inlet() == v1::INLET_CHROMATOGRAPHY || run.parts() == 0) return {};
  const auto noted =
      get<store::AnalysedRun>(store.read(), store.tables().analysed, lmdb::key_of({run_id}))
          .value_or(store::AnalysedRun{});
  std::vector<std::string> names(noted.names().begin(), noted.names().end());
  if (names.size() == run.parts()) return names;
  // Releases before 0.3.0 noted none.
  names.clear();
  for (const auto& [part, revision] : latest_revisions(store, run_id)) {
    if (part > 0 && part <= run.parts())
      names.push_back(target_results(store, run_id, part, revision).sample().name());
  }
  return names;
}

v1::Run find_run_or_injection(const Store& store, const std::string& text) {
  const std::size_t slash = text.find('/');
  const bool by_id =
      slash > 0 && slash != std::string::npos && text.find_first_not_of("0123456789") == slash;
  try {
    return find_run(store, text);
  } catch (const Error& error) {
    if (error.fault() != Fault::not_found || text.empty()) throw;
    if (auto named = by_id ? std::nullopt : injection_named(store, text)) return *named;
    if (slash == 0 || slash == std::string::npos) throw;
  }
  const v1::Run run = find_run(store, text.substr(0, slash));
  const std::uint32_t part = part_called(store, run, text.substr(slash + 1));
  if (part == 0)
    fail(Fault::not_found, "run ", run.id(), " has no injection '", text.substr(slash + 1), "'");
  return as_injection(store, run, part);
}

std::map<std::uint32_t, std::uint32_t> latest_revisions(const Store& store, std::uint64_t run_id) {
  std::map<std::uint32_t, std::uint32_t> revisions;
  store.read().scan(store.tables().results, lmdb::key_of({run_id}),
                    [&](std::string_view key, std::string_view) {
                      if (lmdb::number_in(key) != run_id) return false;
                      revisions[static_cast<std::uint32_t>(lmdb::number_in(key, 1))] =
                          static_cast<std::uint32_t>(lmdb::number_in(key, 2));
                      return true;
                    });
  return revisions;
}

v1::Results target_results(const Store& store, std::uint64_t run_id, std::uint32_t part,
                           std::uint32_t revision) {
  auto packed = get<store::ResultsRows>(store.read(), store.tables().results,
                                        lmdb::key_of({run_id, part, revision}));
  if (!packed) fail(Fault::not_found, "run ", run_id, " has no part ", part);
  auto& rows = *packed->mutable_rows();
  rows.erase(std::remove_if(rows.begin(), rows.end(), lacks_target), rows.end());
  v1::Results results;
  if (!results.ParseFromString(packed->SerializeAsString()))
    fail(Fault::damaged, "the results of run ", run_id, " cannot be read");
  return results;
}

}  // namespace driftd
