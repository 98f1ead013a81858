#include "storage/store/search/run_search.hpp"

#include "acquisition/support/text.hpp"
#include "acquisition/support/wells.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/store/injections.hpp"

namespace driftd {
namespace {

/// Says which runs and injections a request wants.
class RunFilter {
 public:
  RunFilter(const Store& store, const IonIndex* index, const v1::FindRunsRequest& request)
      : store_(store),
        index_(index),
        request_(request),
        name_(lower_case(trimmed(request.name()))),
        campaign_(lower_case(trimmed(request.campaign()))),
        target_(lower_case(trimmed(request.target()))),
        well_(spelling_of(request.well())) {}

  /// The run as a whole, which is part 0, or else its wanted injections, latest first.
  [[nodiscard]] std::vector<std::uint32_t> wanted_of(const v1::Run& run) const {
    const v1::Sample& sample = run.sample();
    const bool whole = takes_sample(
        {run.started_unix_s(), sample.campaign(), sample.name(), sample.plate(), sample.well(), ""},
        "");
    if (whole && target_.empty()) return {0};
    const bool by_injection = run.inlet() == v1::INLET_INJECTIONS;
    if (!whole && !by_injection) return {};
    std::vector<std::uint32_t> parts;
    // The results of a run that is not cut are part 0.
    for (std::uint32_t part = run.parts() + 1; part-- > 0;) {
      const PartId id = PartId::of(run.id(), part);
      const auto label = index_ != nullptr ? index_->label_of(id) : stored_label(store_, id);
      if (!label || !holds(label->found, target_)) continue;
      if (!by_injection) return {0};
      if (takes_sample(*label, sample.name())) parts.push_back(part);
    }
    return parts;
  }

 private:
  static std::string spelling_of(std::string_view well) {
    return lower_case(canonical_well(trimmed(well)));
  }
  static bool holds(std::string_view text, const std::string& part) {
    return part.empty() || lower_case(text).find(part) != std::string::npos;
  }
  [[nodiscard]] bool takes_sample(const PartLabel& label, std::string_view its_run) const {
    return (request_.from_unix_s() == 0 || label.unix_s >= request_.from_unix_s()) &&
           (request_.until_unix_s() == 0 || label.unix_s < request_.until_unix_s()) &&
           (holds(label.name, name_) || holds(its_run, name_)) &&
           holds(label.campaign, campaign_) && takes_well(label);
  }
  [[nodiscard]] bool takes_well(const PartLabel& label) const {
    if (well_.empty()) return true;
    const std::string plate = lower_case(label.plate) + ' ';
    const std::string well = spelling_of(label.well);
    return well_ == well ||
           (well_.starts_with(plate) && spelling_of(well_.substr(plate.size())) == well);
  }

  const Store& store_;
  const IonIndex* index_;
  const v1::FindRunsRequest& request_;
  std::string name_;
  std::string campaign_;
  std::string target_;
  std::string well_;
};

}  // namespace

bool narrows(const v1::FindRunsRequest& request) {
  return !trimmed(request.name() + request.campaign() + request.target() + request.well())
              .empty() ||
         request.from_unix_s() != 0 || request.until_unix_s() != 0;
}

void find_runs(const Store& store, const IonIndex* index, const v1::FindRunsRequest& request,
               v1::Reply& reply, const std::function<void()>& carry_on) {
  // Each batch is read in a short transaction of its own.
  constexpr std::size_t runs_in_batch = 256;
  const RunFilter filter(store, index, request);
  const auto limit = static_cast<int>(reply_limit(request.limit()));
  const PartId end{request.cursor() == 0 ? UINT64_MAX : request.cursor()};
  for (std::uint64_t before_id = end.run_id() + 1; before_id > 1;) {
    const std::vector<v1::Run> runs = list_runs(store, before_id, runs_in_batch, "");
    before_id = runs.empty() ? 0 : runs.back().id();
    for (const v1::Run& run : runs) {
      carry_on();
      for (const std::uint32_t part : filter.wanted_of(run)) {
        const PartId id = PartId::of(run.id(), part);
        if (id.packed >= end.packed) continue;
        reply.set_more(reply.runs_size() == limit);
        if (reply.more()) return;
        reply.set_cursor(id.packed);
        try {
          v1::Run found = part == 0 ? run : as_injection(store, run, part);
          *reply.add_runs() = std::move(found);
        } catch (const Error& error) {
          // Damage costs only its own run, and a run may be archived meanwhile.
          if (error.fault() != Fault::damaged && error.fault() != Fault::not_found) throw;
        }
      }
    }
  }
}

}  // namespace driftd
