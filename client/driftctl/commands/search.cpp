// The command that finds rows in all stored runs.
#include <unistd.h>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/row_output.hpp"
#include "client/library/control.hpp"
#include "storage/io/dates.hpp"

namespace driftd::ctl {
namespace {

struct SearchArguments {
  std::optional<double> mz;
  std::optional<double> ppm;
  std::string target;
  std::string name;
  std::optional<std::uint32_t> charge;
  std::optional<double> min_ccs;
  std::optional<double> max_ccs;
  std::string campaign;
  std::string from;
  std::string until;
  std::optional<std::uint32_t> last;
  RowOptions rows;
};

v1::SearchRequest request_of(const SearchArguments& arguments) {
  for (const auto& number : {arguments.mz, arguments.ppm, arguments.max_ccs}) {
    if (number.value_or(1) <= 0)
      fail(Fault::bad_setting, "--mz, --ppm and --max-ccs must be above 0");
  }
  v1::SearchRequest wanted;
  wanted.set_mz(arguments.mz.value_or(0));
  wanted.set_tolerance_ppm(arguments.ppm.value_or(0));
  wanted.set_target(valid_utf8(arguments.target));
  wanted.set_name(valid_utf8(arguments.name));
  wanted.set_charge(arguments.charge.value_or(0));
  wanted.set_lowest_ccs_a2(arguments.min_ccs.value_or(0));
  wanted.set_highest_ccs_a2(arguments.max_ccs.value_or(0));
  wanted.set_campaign(valid_utf8(arguments.campaign));
  if (!arguments.from.empty()) wanted.set_from_unix_s(parse_typed_date(arguments.from));
  if (!arguments.until.empty()) {
    const bool whole_day = arguments.until.find(':') == std::string::npos;
    wanted.set_until_unix_s(parse_typed_date(arguments.until) + (whole_day ? 86400 : 1));
  }
  return wanted;
}

int search(const Globals& globals, const SearchArguments& arguments) {
  constexpr std::size_t screenfuls = 200;
  v1::SearchRequest wanted = request_of(arguments);
  RowOutput output(arguments.rows, true);
  const bool brief = !arguments.last && arguments.rows.format.empty() &&
                     arguments.rows.output.empty() && ::isatty(STDOUT_FILENO) != 0;
  const std::size_t most = arguments.last ? *arguments.last : brief ? screenfuls : SIZE_MAX;
  wanted.set_limit(static_cast<std::uint32_t>(std::min<std::size_t>(most, UINT32_MAX)));
  std::size_t count = 0;
  client::Control(globals.connection()).search(wanted, [&](const v1::Results& results) {
    count += output.add(results, most - count);
    return count < most;
  });
  output.finish();
  if (count == 0) tell("", "no stored row matches");
  if (brief && count == most)
    tell("", concat("these are the latest ", most, "; --last N or a pipe gives more"));
  return 0;
}

}  // namespace

void add_search(Command& program, const Globals& globals) {
  Command command =
      program.add("search", "Print the matching rows of all stored runs, newest first");
  auto& arguments = command.keep<SearchArguments>();
  command.option("--mz", arguments.mz, "MZ", "The monoisotopic m/z")
      .option("--ppm", arguments.ppm, "PPM", "How far from it a row may lie (20)")
      .option("--target", arguments.target, "NAME", "A target's rows, with the runs that lacked it")
      .option("--name", arguments.name, "TEXT", "A part of the name of a target or a match")
      .option("--charge", arguments.charge, "Z", "Only this charge, without its sign")
      .option("--min-ccs", arguments.min_ccs, "A2", "Only a CCS of at least this")
      .option("--max-ccs", arguments.max_ccs, "A2", "Only a CCS of at most this")
      .option("--campaign", arguments.campaign, "NAME", "Only this campaign's")
      .option("--from", arguments.from, "DATE", "Only samples from this day or time on, in UTC")
      .option("--until", arguments.until, "DATE", "Only samples up to and including this one")
      .option("--last", arguments.last, "N", "Only the latest N rows");
  arguments.rows.declare(command);
  command.does([&] { return search(globals, arguments); });
}

}  // namespace driftd::ctl
