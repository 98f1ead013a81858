// The commands that sum up many runs: campaign and replicates.
#include <algorithm>
#include <iostream>

#include "acquisition/studies/campaign.hpp"
#include "acquisition/studies/replicates.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/commands/queries.hpp"
#include "client/driftctl/run_selection.hpp"
#include "client/driftctl/terminal.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"

namespace driftd::ctl {
namespace {

struct CampaignArguments {
  std::string name;
  std::string show;
  FormatOption format;
};

void print_wells(const std::vector<WellSummary>& wells, bool only_failed,
                 const FormatOption& format) {
  SheetWriter sheet = format.sheet({"run_id", "run", "plate", "well", "role", "standard_ccs_a2",
                                    "deviation_percent", "standard_intensity", "inject_again",
                                    "why", "+cartridge"});
  for (const WellSummary& well : wells) {
    if (only_failed && well.fault.empty()) continue;
    sheet.add({Value::count(well.run_id), Value::text(well.sample.name),
               Value::text(well.sample.plate), Value::text(well.sample.well),
               Value::text(name_of(role_names, well.sample.role)),
               Value::number(well.standard_ccs_a2, 3), Value::number(well.deviation_percent, 3),
               Value::number(well.standard_intensity, 0), Value::truth(!well.fault.empty()),
               Value::text(well.fault), Value::text(well.sample.cartridge)});
  }
  sheet.finish();
}

void print_groups(const std::vector<IonGroup>& groups, const FormatOption& format) {
  SheetWriter sheet =
      format.sheet({"target", "adduct", "mz", "charge", "conformer", "runs", "ccs_a2", "ccs_sd_a2",
                    "rsd_percent", "reference_a2", "error_percent", "accepted"});
  for (const IonGroup& group : groups) {
    sheet.add({Value::text(group.name), Value::text(group.adduct), Value::number(group.mz, 4),
               Value::whole(group.charge), Value::count(group.conformer),
               Value::count(group.ccs_a2.size()), Value::number(group.mean_a2(), 3),
               Value::number(group.sd_a2(), 3), Value::number(group.rsd_percent(), 3),
               Value::number(group.reference_a2, 2), Value::number(group.error_percent(), 3),
               Value::truth(group.accepted())});
  }
  sheet.finish();
}

int campaign(const Globals& globals, const CampaignArguments& arguments) {
  enum class Show { all, wells, targets, again };
  constexpr Names<Show, 4> names{{{Show::all, "all"},
                                  {Show::wells, "wells"},
                                  {Show::targets, "targets"},
                                  {Show::again, "again"}}};
  const char* usual = arguments.format.format() == Format::table ? "all" : "wells";
  const Show show = value_named(names, arguments.show.empty() ? usual : arguments.show, "part");
  client::Control control(globals.connection());
  const v1::Run latest = control.run("");
  const std::string name = arguments.name.empty() ? latest.sample().campaign() : arguments.name;
  if (name.empty() && latest.inlet() != v1::INLET_INJECTIONS) {
    fail(Fault::not_found, "the latest run belongs to no campaign; name one");
  }
  const auto runs = name.empty() ? std::vector{latest} : latest_runs(control, SIZE_MAX, name);
  if (runs.empty()) fail(Fault::not_found, "no run belongs to a campaign named '", name, "'");
  std::vector<Results> all;
  Progress progress(name);
  for (const v1::Run& run : runs) {
    for (const v1::Results& part : control.results(std::to_string(run.id()), 0, true)) {
      if (part.revision() > 0) all.push_back(from_wire(part));
    }
    if (run.state() == v1::Run::STATE_FAILED)
      all.push_back({.run_id = run.id(), .sample = from_wire(run.sample()), .reason = run.error()});
    progress.show(static_cast<double>(all.size()) / static_cast<double>(runs.size()));
  }
  const auto wells = summarise_wells(all);
  std::vector<Results> counted;
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (wells[i].sound && all[i].sample.role != Role::blank) counted.push_back(std::move(all[i]));
  }
  if (show != Show::targets) print_wells(wells, show == Show::again, arguments.format);
  if (show == Show::all) std::cout << '\n';
  if (show == Show::all || show == Show::targets) {
    std::vector<IonGroup> groups = group_replicates(counted);
    for (IonGroup& group : groups) group.reference_a2 = group.stated_a2;
    print_groups(groups, arguments.format);
  }
  const auto failed =
      std::ranges::count_if(wells, [](const WellSummary& well) { return !well.fault.empty(); });
  tell("", concat(failed, " of ", wells.size(), " injections should be repeated"));
  return 0;
}

struct ReplicatesArguments {
  RunSelection runs;
  std::string references;
  FormatOption format;
};

int replicates(const Globals& globals, ReplicatesArguments& arguments) {
  const std::vector<Results> all = arguments.runs.gather(globals);
  auto groups = group_replicates(all);
  const auto references =
      calibrants_named(arguments.references.empty() ? "tunemix" : arguments.references);
  const auto failures = judge_replicates(groups, references, all.size());
  print_groups(groups, arguments.format);
  for (const std::string& failure : failures)
    warn("the Compendium's criteria are not met: " + failure);
  if (failures.empty()) tell("", "the Compendium's criteria are met");
  return 0;
}

}  // namespace

void add_summaries(Command& program, const Globals& globals) {
  Command summing = program.add(
      "campaign",
      "Sum up a campaign: each well's standard, each target's mean, and what to inject again");
  auto& which = summing.keep<CampaignArguments>();
  summing.option("NAME", which.name, "", "The campaign (default: that of the latest run)")
      .option("--show", which.show, "PART",
              "wells, targets or again (default: wells, and in a table targets too)");
  which.format.declare(summing);
  summing.does([&] { return campaign(globals, which); });

  Command averaging = program.add(
      "replicates", "Mean and RSD of each ion over replicate runs, with the Compendium's criteria");
  auto& arguments = averaging.keep<ReplicatesArguments>();
  averaging.option("--references", arguments.references, "FILE|tunemix",
                   "Ions whose CCS is known (tunemix)");
  arguments.format.declare(averaging);
  arguments.runs.declare(averaging);
  averaging.does([&] { return replicates(globals, arguments); });
}

}  // namespace driftd::ctl
