// The commands that sum up many runs: campaign and replicates.
#include <algorithm>
#include <iostream>
#include <map>
#include <set>

#include "acquisition/studies/replicates.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_selection.hpp"
#include "client/driftctl/terminal.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/results.hpp"
#include "storage/formats/screens/campaign_sheets.hpp"

namespace driftd::ctl {
namespace {

struct CampaignArguments {
  std::string name;
  std::string show;
  bool wide = false;
  std::string plate;
  std::string target;
  std::string curve;
  std::string weighting;
  FormatOption format;
};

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

enum class Show { all, wells, targets, again, amounts, standards, curves, qc, plates };

Show part_to_show(const CampaignArguments& arguments) {
  constexpr Names<Show, 9> names{{{Show::all, "all"},
                                  {Show::wells, "wells"},
                                  {Show::targets, "targets"},
                                  {Show::again, "again"},
                                  {Show::amounts, "amounts"},
                                  {Show::standards, "standards"},
                                  {Show::curves, "curves"},
                                  {Show::qc, "qc"},
                                  {Show::plates, "plates"}}};
  const Show usual = arguments.format.format() == Format::table ? Show::all : Show::wells;
  if (arguments.show.empty()) return arguments.wide ? Show::amounts : usual;
  const Show show = value_named(names, arguments.show, "part");
  if (arguments.wide && show != Show::amounts)
    fail(Fault::bad_setting, "--wide is for --show amounts");
  return show;
}

v1::Campaign fetch_campaign(client::Control& control, const CampaignArguments& arguments,
                            Show show) {
  v1::CampaignRequest wanted;
  wanted.set_name(valid_utf8(arguments.name));
  wanted.set_plate(valid_utf8(arguments.plate));
  wanted.set_target(valid_utf8(arguments.target));
  wanted.set_without_amounts(show != Show::amounts && show != Show::standards);
  if (!arguments.curve.empty())
    wanted.set_curve(
        static_cast<v1::CurveForm>(value_named(curve_form_names, arguments.curve, "curve")));
  if (!arguments.weighting.empty())
    wanted.set_weighting(static_cast<v1::Weighting>(parse_weighting(arguments.weighting)));
  v1::Campaign campaign = control.campaign(wanted);
  if (campaign.name().empty() && campaign.run_id() == 0)
    fail(Fault::not_found, "the latest run belongs to no campaign; name one");
  if (!arguments.plate.empty() && campaign.injections().empty())
    fail(Fault::not_found, "the campaign has no plate '", arguments.plate, "'");
  if (!arguments.target.empty() && std::ranges::count(campaign.targets(), arguments.target) == 0)
    fail(Fault::not_found, "the campaign has no amounts of '", arguments.target, "'");
  return campaign;
}

/// Each target's CCS over the injections that had no fault.
void print_means(client::Control& control, const v1::Campaign& campaign,
                 const CampaignArguments& arguments) {
  std::map<std::uint64_t, std::set<std::uint32_t>> parts;
  for (const v1::Injection& well : campaign.injections()) {
    const bool sound = well.state() == v1::Injection::STATE_SOUND ||
                       well.state() == v1::Injection::STATE_NOT_CHECKED;
    if (sound && well.sample().role() != v1::ROLE_BLANK) parts[well.run_id()].insert(well.part());
  }
  std::vector<Results> counted;
  Progress progress(campaign.name());
  for (const auto& [run_id, wanted] : parts) {
    for (const v1::Results& part : control.results(std::to_string(run_id), 0, true)) {
      if (part.revision() > 0 && (part.chromatographic() || wanted.contains(part.part())))
        counted.push_back(from_wire(part));
    }
    progress.show(static_cast<double>(counted.size()) / campaign.injections_size());
  }
  std::vector<IonGroup> groups = group_replicates(counted);
  for (IonGroup& group : groups) group.reference_a2 = group.stated_a2;
  if (!arguments.target.empty())
    std::erase_if(groups, [&](const IonGroup& one) { return one.name != arguments.target; });
  print_groups(groups, arguments.format);
}

void print_amounts(const v1::Campaign& campaign, Format format, bool only_standards) {
  AmountsSheet sheet(std::cout, format);
  for (const v1::Injection& well : campaign.injections()) {
    if (!only_standards || well.sample().role() == v1::ROLE_STANDARD) sheet.add(well);
  }
  sheet.finish();
}

void print_wide(const v1::Campaign& campaign, Format format) {
  const auto meanings = write_wide_amounts(std::cout, format, campaign);
  for (const auto& [meaning, targets] : meanings)
    tell("", concat("the cells are ", meaning,
                    meanings.size() > 1 ? " for " + Value::list(targets).plain() : ""));
}

void tell_of_doubts(const v1::Campaign& campaign, Show show) {
  for (const v1::AmountCurve& curve : campaign.curves()) {
    if (show == Show::amounts && !curve.note().empty())
      warn(concat("the curve of ", curve.target(), ": ", curve.note()));
  }
  const auto count = [&](v1::Injection::State state) {
    return std::ranges::count(campaign.injections(), state, &v1::Injection::state);
  };
  const auto unchecked = count(v1::Injection::STATE_NOT_CHECKED);
  tell("", concat(count(v1::Injection::STATE_INJECT_AGAIN), " of ", campaign.injections_size(),
                  " injections should be repeated",
                  unchecked > 0 ? concat(", and ", unchecked, " are not checked for drift") : ""));
}

int campaign(const Globals& globals, const CampaignArguments& arguments) {
  const Show show = part_to_show(arguments);
  const Format format = arguments.format.format();
  client::Control control(globals.connection());
  const v1::Campaign campaign = fetch_campaign(control, arguments, show);
  if (show == Show::all || show == Show::wells || show == Show::again)
    write_wells(std::cout, format, campaign, show == Show::again);
  if (show == Show::all) std::cout << '\n';
  if (show == Show::all || show == Show::targets) print_means(control, campaign, arguments);
  if (arguments.wide) {
    print_wide(campaign, format);
  } else if (show == Show::amounts || show == Show::standards) {
    print_amounts(campaign, format, show == Show::standards);
  }
  if (show == Show::curves) write_curves(std::cout, format, campaign);
  if (show == Show::qc) write_qcs(std::cout, format, campaign);
  if (show == Show::plates) write_plates(std::cout, format, campaign);
  tell_of_doubts(campaign, show);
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
      "campaign", "Sum up a campaign: its wells, their hits and amounts, and what to inject again");
  auto& which = summing.keep<CampaignArguments>();
  summing.option("NAME", which.name, "", "The campaign (default: that of the latest run)")
      .option("--show", which.show, "PART",
              "wells, again, amounts, standards, curves, qc, plates or targets (default: wells, "
              "and in a table targets too)")
      .flag("--wide", which.wide, "The amounts as a table of wells by compounds")
      .option("--plate", which.plate, "NAME", "Only this plate's wells")
      .option("--target", which.target, "NAME", "Only this target's amounts")
      .option("--curve", which.curve, "FORM", "linear or quadratic, for every target")
      .option("--weighting", which.weighting, "W", "1/x2, 1/x or none, for every target");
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
