// The commands that work on a whole store, from its files.
#include <iostream>
#include <set>
#include <thread>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/terminal.hpp"
#include "client/library/control.hpp"
#include "storage/io/dates.hpp"
#include "storage/io/file.hpp"
#include "storage/store/care/archiving.hpp"
#include "storage/store/care/copying.hpp"
#include "storage/store/care/rebuilding.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd::ctl {
namespace {

/// Lets Ctrl-C unwind the work, so that it leaves neither a draft nor a hold on the index.
CarryOn until_interrupted() {
  catch_interrupts();
  return [] {
    if (interrupted()) fail(Fault::unreachable, "interrupted; nothing is lost");
  };
}

int verify(const std::filesystem::path& state) {
  const Verification verification = verify_store(state, until_interrupted());
  for (const std::string& damage : verification.damage) std::cout << printable(damage) << '\n';
  std::cout << verification.records << " records and " << verification.values << " values checked, "
            << verification.damage.size() << " damaged\n";
  if (verification.damage.empty()) return 0;
  tell("", "'driftctl rebuild DIR' makes a sound store from what can be read");
  return 1;
}

int compact(const std::filesystem::path& state) {
  const auto bytes = static_cast<double>(compact_store(state, until_interrupted()));
  std::cout << decimals(bytes / 1e6, 1) << " MB are given back to the disk\n";
  return 0;
}

struct ArchiveArguments {
  std::string folder;
  std::string before;
  std::optional<std::uint32_t> before_run;
};

void warn_of_split_campaigns(const std::filesystem::path& state,
                             const std::filesystem::path& archive) {
  const auto campaigns_in = [](const std::filesystem::path& folder) {
    std::set<std::string> names;
    for (const v1::Run& run : list_runs(Store(folder, Store::Access::read), 0, SIZE_MAX, "")) {
      names.insert(run.sample().campaign());
      names.insert(run.campaigns().begin(), run.campaigns().end());
    }
    return names;
  };
  const std::set<std::string> left = campaigns_in(state);
  for (const std::string& name : campaigns_in(archive)) {
    if (!name.empty() && left.contains(name))
      warn(concat("the campaign '", name,
                  "' is now split, and each part goes by its own blanks and standards"));
  }
}

/// An outlet passes over what has been archived before its turn.
void await_outlets(const Globals& globals, const CarryOn& carry_on) {
  constexpr std::chrono::seconds longest_standstill(120);
  client::Control control(globals.connection());
  v1::Status status = control.status();
  const std::uint64_t last = status.last_event();
  for (int i = 0; i < status.outlets_size(); ++i) {
    v1::Outlet outlet = status.outlets(i);
    if (outlet.last_event() < last && outlet.error().empty())
      tell("", concat("waiting for the outlet ", outlet.name()));
    for (auto moved = std::chrono::steady_clock::now();
         outlet.last_event() < last && outlet.error().empty() &&
         std::chrono::steady_clock::now() < moved + longest_standstill;) {
      carry_on();
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
      status = control.status();
      if (i >= status.outlets_size()) return;
      if (status.outlets(i).last_event() != outlet.last_event())
        moved = std::chrono::steady_clock::now();
      outlet = status.outlets(i);
    }
    if (outlet.last_event() < last)
      warn(concat("the outlet ", outlet.name(), " is stuck at event ", outlet.last_event() + 1,
                  ", and will pass over what is archived"));
  }
}

int archive(const Globals& globals, const ArchiveArguments& arguments) {
  const std::filesystem::path state = globals.store_state();
  if (arguments.before.empty() && !arguments.before_run)
    fail(Fault::bad_setting, "say which runs to move, with --before DATE or --before-run ID");
  OldRuns old;
  if (!arguments.before.empty()) old.before_unix_s = parse_typed_date(arguments.before);
  if (arguments.before_run) old.before_id = *arguments.before_run;
  const CarryOn carry_on = until_interrupted();
  std::error_code unknown;
  if (std::filesystem::exists(state / "store/writer.lock", unknown) && !keep_daemon_out(state))
    await_outlets(globals, carry_on);
  const Archiving done = archive_runs(state, arguments.folder, old, carry_on);
  std::cout << done.runs << " runs, up to run " << done.last_id << ", are moved to "
            << printable(arguments.folder) << '\n';
  warn_of_split_campaigns(state, arguments.folder);
  if (keep_daemon_out(state) == nullptr) {
    tell("",
         "new results will use their room in the index; to shrink its file, stop driftd and "
         "run 'driftctl compact'");
    return 0;
  }
  return compact(state);
}

int rebuild(const std::filesystem::path& state, const std::string& folder) {
  const Rebuilding done = rebuild_store(state, folder, until_interrupted());
  for (const std::string& damage : done.damage) std::cout << "found: " << printable(damage) << '\n';
  for (const std::string& loss : done.losses) std::cout << "lost: " << printable(loss) << '\n';
  if (done.losses.empty()) std::cout << "nothing is lost\n";
  if (!done.owed.empty())
    std::cout << "driftd will analyse these runs again: " << ranges_of(done.owed) << '\n';
  std::cout << done.runs << " runs and " << done.records << " records are in " << printable(folder)
            << "; give it to driftd as --state, or put its 'store' in place of the damaged one\n";
  return 0;
}

}  // namespace

void add_store_care(Command& program, const Globals& globals) {
  const std::string new_folder = "A new folder, which driftd can use as its --state";
  auto& path = program.keep<std::string>();
  program.add("verify", "Check the store against its checksums; the daemon may be running")
      .does([&] { return verify(globals.store_state()); });

  program.add("backup", "Copy the store as it is at one moment; the daemon may be acquiring")
      .required("DIR", path, "", new_folder)
      .does([&] {
        back_up_store(Store(globals.store_state(), Store::Access::read), path, until_interrupted());
        return verify(path);
      });

  auto& arguments = program.keep<ArchiveArguments>();
  program.add("archive", "Move the oldest runs out of the store; the daemon may be acquiring")
      .required("DIR", arguments.folder, "", new_folder)
      .option("--before", arguments.before, "DATE", "The runs that began before this, in UTC")
      .option("--before-run", arguments.before_run, "ID", "The runs before this one")
      .footer(
          "It stops at the first run that is newer or unfinished. Nothing is removed until "
          "the copy has been verified.")
      .does([&] { return archive(globals, arguments); });

  program.add("compact", "Give the disk back what the index no longer uses; stop the daemon first")
      .does([&] { return compact(globals.store_state()); });

  program.add("rebuild", "Make a sound store from a damaged one, which stays as it is")
      .required("DIR", path, "", new_folder)
      .does([&] { return rebuild(globals.store_state(), path); });
}

}  // namespace driftd::ctl
