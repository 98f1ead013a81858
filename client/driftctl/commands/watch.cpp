#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <deque>
#include <iostream>
#include <set>
#include <sstream>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/terminal.hpp"
#include "client/library/subscriber.hpp"
#include "storage/io/dates.hpp"

namespace driftd::ctl {
namespace {

struct WatchArguments {
  std::optional<std::uint32_t> after;
  std::optional<std::uint32_t> runs;
  bool final_only = false;
  bool plain = false;
  FormatOption format;
};

/// The strongest rows, targets first, in order of m/z. An ion that is `shown` keeps its place until
/// another is twice as strong, so that the lines do not flicker.
v1::Results strongest(v1::Results results, std::size_t count,
                      const std::set<std::uint32_t>& shown = {}) {
  auto& rows = *results.mutable_rows();
  const auto rank_of = [&](const v1::Row* row) {
    return std::pair(row->has_target(), row->intensity() * (shown.contains(row->ion_id()) ? 2 : 1));
  };
  std::stable_sort(rows.pointer_begin(), rows.pointer_end(),
                   [&](const v1::Row* a, const v1::Row* b) { return rank_of(a) > rank_of(b); });
  rows.erase(rows.begin() + std::min(rows.size(), static_cast<int>(count)), rows.end());
  std::stable_sort(rows.pointer_begin(), rows.pointer_end(),
                   [](const v1::Row* a, const v1::Row* b) { return a->mz() < b->mz(); });
  return results;
}

std::string describe(const v1::Results& results) {
  const auto with_ccs = std::ranges::count_if(results.rows(), &v1::Row::has_ccs_a2);
  const std::string stage =
      results.revision() > 1 ? concat("revision ", results.revision()) : "final";
  return concat("'", results.sample().name(), "' ", results.revision() == 0 ? "provisional" : stage,
                ": ", results.frames(), " frames, ", results.rows_size(), " ions, ", with_ccs,
                " with CCS", results.reason().empty() ? "" : " (" + results.reason() + ")");
}

std::string describe(const v1::Goal& goal) {
  const std::string state =
      goal.run_enough()     ? "the run has enough"
      : goal.field_enough() ? "this field has enough"
      : goal.needs_s() > 0  ? concat("this field needs ", decimals(goal.needs_s(), 1), " s more")
                            : "waiting for signal";
  return concat(goal.ccs_percent(), "%, field ", goal.fields(), " of ", goal.fields_wanted(), ": ",
                state);
}

/// Empty for an event that is not worth a line.
std::string line_of(const v1::Event& event) {
  std::string text;
  if (event.has_run()) {
    text = concat("run ", event.run_id(), " '", event.run().sample().name(), "' ",
                  plain_name(v1::Run::State_Name(event.run().state())), " ", event.run().error());
  } else if (event.has_ccs()) {
    text = concat("ccs ", event.run_id(), " ", describe(event.ccs()));
  } else if (event.has_step() && event.step().conditions().has_field_v_per_cm()) {
    text = concat("step ", event.step().number(), " of run ", event.run_id(), ": ",
                  event.step().frames(), " frames at ",
                  decimals(event.step().conditions().field_v_per_cm(), 3), " V/cm");
  } else if (event.has_goal()) {
    text = concat("goal ", event.run_id(), " ", describe(event.goal()));
    for (const v1::TargetProgress& target : event.goal().targets())
      text += "; " + ctl::describe(target);
  } else if (event.has_calibration()) {
    text = concat("calibration ", event.calibration().id(),
                  event.calibration().retired() ? " retired: " : ": ",
                  ctl::describe(event.calibration()));
  } else if (event.has_alert()) {
    const v1::Alert& alert = event.alert();
    const std::string state =
        alert.acknowledged() ? "acknowledged" : alert.evidence() + " " + alert.advice();
    text =
        concat("alert ", alert.id(), " ", alert.kind(), ": ", alert.active() ? state : "cleared");
  }
  return text.empty() ? text : format_date(event.unix_s()) + " " + printable(trimmed(text));
}

/// Redraws the terminal with the daemon's state, the latest events and the strongest ions.
class Screen {
 public:
  Screen() { std::cout << "\x1b[?1049h\x1b[?25l\x1b[?7l"; }
  ~Screen() { std::cout << "\x1b[?7h\x1b[?25h\x1b[?1049l" << std::flush; }
  Screen(const Screen&) = delete;
  Screen& operator=(const Screen&) = delete;

  void take(const std::optional<v1::Event>& event) {
    connected_ = event.has_value();
    if (event && event->has_heartbeat()) status_ = event->heartbeat();
    if (event && event->has_ccs() && event->ccs().revision() <= 1) {
      if (results_ && results_->run_id() != event->run_id()) shown_.clear();
      results_ = event->ccs();
    }
    if (event && event->has_goal()) goal_ = event->goal();
    if (event && event->has_run()) goal_.reset();
    if (event && event->number() != 0 && !line_of(*event).empty())
      lines_.push_back(line_of(*event));
    if (lines_.size() > 4) lines_.pop_front();
    draw();
  }

 private:
  void draw() {
    winsize size{};
    if (::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_row < 12) size.ws_row = 24;
    std::ostringstream page;
    const std::string state =
        status_.open_runs().empty()
            ? "idle"
            : "acquiring " + printable(status_.open_runs().rbegin()->sample().name());
    page << "\x1b[1mdriftd: " << (connected_ ? state : "no answer; waiting for it")
         << "\x1b[0m   lag " << decimals(status_.lag_s(), 1) << " s   Ctrl-C to leave\n";
    for (const v1::Alert& alert : status_.active_alerts()) {
      page << "\x1b[7m ALERT " << alert.id() << " \x1b[0m " << printable(alert.evidence()) << '\n';
    }
    for (const std::string& line : lines_) page << line << '\n';
    if (goal_) {
      page << "\nGoal of " << describe(*goal_) << '\n';
      for (int i = 0; i < std::min(goal_->targets_size(), size.ws_row / 4); ++i)
        page << "  " << printable(ctl::describe(goal_->targets(i))) << '\n';
    }
    page << '\n' << (results_ ? printable(describe(*results_)) : "No results yet.") << '\n';
    if (results_) {
      const auto used = static_cast<int>(std::ranges::count(page.view(), '\n'));
      ResultsSheet sheet(page, Format::table);
      const v1::Results top = strongest(
          *results_, static_cast<std::size_t>(std::max(1, size.ws_row - used - 2)), shown_);
      shown_.clear();
      for (const v1::Row& row : top.rows()) shown_.insert(row.ion_id());
      sheet.add(top);
      sheet.flush();
    }
    std::string drawn = "\x1b[H";
    for (const char c : page.view()) drawn += c == '\n' ? "\x1b[K\n" : std::string(1, c);
    std::cout << drawn << "\x1b[J" << std::flush;
  }

  bool connected_ = true;
  v1::Status status_;
  std::optional<v1::Results> results_;
  std::optional<v1::Goal> goal_;
  std::set<std::uint32_t> shown_;
  std::deque<std::string> lines_;
};

void print_plainly(const v1::Event& event, Format format, ResultsSheet& sheet) {
  // Where rows are asked for, they alone go to standard output.
  if (const std::string line = line_of(event); !line.empty()) {
    (format == Format::table ? std::cout : std::cerr) << line << '\n' << std::flush;
  }
  if (!event.has_ccs()) return;
  constexpr std::size_t provisional_rows = 5;
  const bool brief = format == Format::table && event.ccs().revision() == 0;
  sheet.add(brief ? strongest(event.ccs(), provisional_rows) : event.ccs());
  sheet.flush();
}

int watch(const Globals& globals, const WatchArguments& arguments) {
  const Format format = arguments.format.format();
  client::Subscriber subscriber(globals.connection(), arguments.after);
  catch_interrupts();
  std::optional<Screen> screen;
  if (format == Format::table && !arguments.plain && !arguments.runs &&
      ::isatty(STDOUT_FILENO) != 0)
    screen.emplace();
  ResultsSheet sheet(std::cout, format);
  std::chrono::duration<double> silence(3);
  for (std::uint32_t finished = 0;
       !interrupted() && std::cout && finished < arguments.runs.value_or(UINT32_MAX);) {
    const auto event = subscriber.next(std::chrono::ceil<client::Milliseconds>(silence));
    if (event && event->has_heartbeat())
      silence = std::chrono::duration<double>(2 + event->heartbeat().heartbeat_s());
    const bool provisional =
        event && (event->has_goal() || (event->has_ccs() && event->ccs().revision() == 0));
    if ((provisional && arguments.final_only) || (event && event->has_targets())) continue;
    if (screen) {
      screen->take(event);
    } else if (event) {
      print_plainly(*event, format, sheet);
    }
    if (event && event->has_run() && event->run().state() != v1::Run::STATE_ACQUIRING) ++finished;
  }
  return 0;
}

}  // namespace

void add_watch(Command& program, const Globals& globals) {
  Command command = program.add("watch", "Follow runs, CCS and alerts as they come");
  auto& arguments = command.keep<WatchArguments>();
  command
      .option("--after", arguments.after, "N",
              "Start after this stored event; 0 for all (default: now)")
      .option("--runs", arguments.runs, "N", "Stop when N runs have finished")
      .flag("--final", arguments.final_only, "Leave out provisional results")
      .flag("--plain", arguments.plain, "Print lines even on a terminal")
      .footer(
          "With csv or jsonl, the rows of each result go to standard output; revision 0 is "
          "provisional.");
  arguments.format.declare(command);
  command.does([&] { return watch(globals, arguments); });
}

}  // namespace driftd::ctl
