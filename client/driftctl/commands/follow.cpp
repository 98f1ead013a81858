// Bridges a DAQ that writes UIMF files or .d folders to the daemon.

#include <algorithm>
#include <map>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_options.hpp"
#include "client/driftctl/terminal.hpp"
#include "client/library/control.hpp"
#include "client/library/sender.hpp"
#include "protocol/codec/records.hpp"
#include "storage/formats/agilent/description.hpp"
#include "storage/formats/awaited_run.hpp"
#include "storage/formats/open_raw_file.hpp"
#include "storage/formats/uimf/growing_file.hpp"
#include "storage/formats/uimf/run.hpp"
#include "storage/io/dates.hpp"
#include "storage/io/file_kind.hpp"
#include "storage/store/packing.hpp"

namespace driftd::ctl {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::milliseconds between_looks(25);
constexpr double between_listings_s = 0.5;
// Each is an open run, and the daemon allows only so many.
constexpr std::size_t most_open_files = 8;

struct FollowArguments {
  std::string path;
  std::optional<double> late_s;
  std::optional<double> quiet_s;
  bool once = false;
  RunOptions run;
  FormatOption format;
};

double steady_s() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

double age_of(const fs::path& path) {
  std::error_code unknown;
  const auto modified = fs::last_write_time(path, unknown);
  return unknown
             ? 0
             : std::chrono::duration<double>(fs::file_time_type::clock::now() - modified).count();
}

/// By its name, since a run that is beginning has nothing in it yet.
bool is_run_folder(const fs::path& path) {
  return lower_case((path.has_filename() ? path : path.parent_path()).extension().string()) == ".d";
}

bool holds_runs(const fs::path& place) {
  std::error_code unknown;
  return fs::is_directory(place, unknown) && !is_run_folder(place);
}

std::optional<double> start_of(const fs::path& run) {
  return kind_of_file(run) == FileKind::bruker_run
             ? open_raw_file(run)->info().started_unix_s
             : parse_instrument_date(agilent::read_contents(run).started);
}

/// A copy gives a folder a new time, but not its run.
fs::file_time_type time_of(const fs::directory_entry& entry) {
  try {
    if (const auto unix_s = is_run_folder(entry.path()) ? start_of(entry.path()) : std::nullopt) {
      return std::chrono::file_clock::from_sys(std::chrono::sys_seconds(
          std::chrono::seconds(static_cast<std::int64_t>(std::clamp(*unix_s, 0.0, 4e9)))));
    }
  } catch (const Error&) {
    return fs::file_time_type::max();  // It has only just begun.
  }
  std::error_code unknown;
  return entry.last_write_time(unknown);
}

/// One file on its way to the daemon.
class Bridge {
 public:
  Bridge(const fs::path& path, const FollowArguments& arguments,
         const std::vector<std::uint64_t>& calibrant_ids, const client::Connection& connection)
      : path_(path), arguments_(arguments), calibrant_ids_(calibrant_ids), connection_(connection) {
    resume();
  }

  /// Sends what is complete. Returns whether there was anything.
  bool advance() {
    file_->look(steady_s());
    if (const auto why = file_->obstacle(steady_s()); !why.empty() && !std::exchange(told_, true))
      tell("waiting", concat(path_.string(), " ", why));
    bool any = false;
    while (auto frame = file_->take()) {
      any = true;
      if (!sender_) begin();
      last_points_ = frame->counts.points();
      if (!arguments_.run.wants_frame(frame->number) || ++frames_ + marks_ < sender_->settled())
        continue;
      if (sender_->ended()) return send_again();
      fit_to_sequence(*frame, sequence_);
      sender_->send(to_wire(*frame));
    }
    if (sender_ && any) sender_->flush();
    if (!file_->finished()) return any;
    if (!sender_->ended()) {
      const std::string shortfall = file_->shortfall();
      sender_->end(to_wire(RunEnd{frames_, !shortfall.empty(), shortfall}).end());
      news_ = true;
    } else if (const auto stored = client::Control(connection_).run(std::to_string(id_)).frames();
               stored < frames_ || (stored == frames_ && last_points_ > finished_points_)) {
      return send_again();
    }
    finished_points_ = last_points_;
    for (const v1::IngestReply& refusal : sender_->refusals()) {
      warn(concat(path_.string(), ": ", refusal.error().message()));
    }
    rest();
    return true;
  }

  /// Gives up on a file that cannot be read.
  void abort(const std::string& why) {
    if (sender_ && !sender_->ended()) {
      sender_->end(to_wire(RunEnd{std::nullopt, true, why.substr(0, max_text_bytes / 2)}).end());
    }
    rest();
  }

  /// Takes a finished file up again if its writer had only paused.
  void watch() {
    if (file_->grew_again()) resume();
  }

  [[nodiscard]] const fs::path& path() const { return path_; }
  [[nodiscard]] bool active() const { return active_; }
  /// The run that this process has just ended, once.
  std::uint64_t take_ended() { return std::exchange(news_, false) ? id_ : 0; }

  /// Starts on the file again. The daemon says how much of it is there already.
  void resume() {
    GrowingRun::Patience patience;
    patience.late_s = arguments_.late_s.value_or(patience.late_s);
    patience.quiet_s = arguments_.quiet_s.value_or(patience.quiet_s);
    file_ = is_run_folder(path_)
                ? await_run(path_, patience.quiet_s, steady_s())
                : std::make_unique<uimf::GrowingFile>(path_, patience, steady_s(), age_of(path_));
    sender_.reset();
    frames_ = 0;
    active_ = true;
  }

 private:
  void rest() {
    sender_.reset();
    active_ = false;
  }

  bool send_again() {
    warn(concat(path_.string(), " has more than run ", id_,
                ", which has ended; it is sent whole as another run"));
    ++attempt_;
    resume();
    return true;
  }

  // The same file with the same options gets the same key, so a new process takes the run up.
  void begin() {
    RunInfo info = file_->info().value_or(RunInfo{});
    arguments_.run.apply(info, calibrant_ids_, path_);
    const std::vector<InjectionMark> marks = arguments_.run.take_marks(info);
    arguments_.run.apply_calibration_of(path_, info);
    check_run(info);
    sequence_ = info.sequence;
    for (const std::string& remark : file_->remarks()) warn(concat(path_.string(), ": ", remark));
    const v1::RunBegin begin = to_wire(info).begin();
    const std::string key =
        concat("follow-", std::hex,
               checksum_of(fs::weakly_canonical(path_).string() + begin.SerializeAsString()), "-",
               attempt_);
    sender_ = std::make_unique<client::Sender>(
        connection_,
        client::SenderOptions{.patience = std::chrono::hours(24 * 365),
                              .on_waiting = [](const std::string& why) { tell("waiting", why); }});
    id_ = sender_->begin(begin, key);
    marks_ = 0;
    for (const InjectionMark& mark : marks) {
      if (++marks_ >= sender_->settled() && !sender_->ended()) sender_->send(to_wire(Record(mark)));
    }
    if (!sender_->ended()) tell("", concat("following ", path_.string(), " as run ", id_));
  }

  fs::path path_;
  const FollowArguments& arguments_;
  const std::vector<std::uint64_t>& calibrant_ids_;
  const client::Connection& connection_;
  std::unique_ptr<GrowingRun> file_;
  std::unique_ptr<client::Sender> sender_;
  std::string sequence_;
  std::uint64_t id_ = 0;
  std::uint64_t frames_ = 0;
  std::uint64_t marks_ = 0;
  /// Of the last frame: as it was read, and when this process last finished the file.
  std::size_t last_points_ = 0;
  std::size_t finished_points_ = SIZE_MAX;
  int attempt_ = 1;
  bool active_ = true;
  bool news_ = false;
  bool told_ = false;
};

/// Those that are not `known`, oldest first, so that calibrant runs come before their samples.
std::vector<fs::path> new_files_in(const fs::path& place, const std::map<fs::path, Bridge>& known) {
  std::error_code unknown;
  if (!holds_runs(place)) {
    return known.empty() && fs::exists(place, unknown) ? std::vector{place}
                                                       : std::vector<fs::path>{};
  }
  std::vector<std::pair<fs::file_time_type, fs::path>> found;
  for (const auto& entry : fs::directory_iterator(place, unknown)) {
    const bool run =
        lower_case(entry.path().extension().string()) == ".uimf" || is_run_folder(entry.path());
    const fs::path raw = uimf::raw_file_of_sum(entry.path());
    const bool second = !raw.empty() && (known.contains(raw) || fs::exists(raw, unknown));
    if (run && !second && !known.contains(entry.path()))
      found.emplace_back(time_of(entry), entry.path());
  }
  std::ranges::sort(found);
  std::vector<fs::path> paths;
  paths.reserve(found.size());
  for (auto& entry : found) paths.push_back(std::move(entry.second));
  return paths;
}

class Follower {
 public:
  Follower(const Globals& globals, const FollowArguments& arguments)
      : arguments_(arguments), connection_(globals.connection()), printer_(arguments.format) {
    client::Control(connection_).status();
    for (const std::string& run : arguments.run.calibrant_runs()) {
      calibrant_ids_.push_back(control_.run(run).id());
    }
  }

  int run() {
    if (!fs::exists(arguments_.path)) tell("waiting", arguments_.path + " does not exist yet");
    for (double listed_s = -1e9;;) {
      if (steady_s() - listed_s > between_listings_s || open_.empty()) {
        list();
        listed_s = steady_s();
      }
      const bool single = !bridges_.empty() && !holds_runs(arguments_.path);
      if (open_.empty() && (single || arguments_.once)) break;
      bool busy = false;
      for (std::size_t i = 0; i < std::min(open_.size(), most_open_files); ++i) {
        busy = advance(*open_[i]);
        // A file with more to send goes on first, which keeps finished files in order.
        if (busy) break;
      }
      std::erase_if(open_, [](const Bridge* bridge) { return !bridge->active(); });
      if (!busy)
        pause_until(std::chrono::steady_clock::now() + between_looks * (open_.empty() ? 20 : 1));
    }
    printer_.finish();
    return sound_ ? 0 : 1;
  }

 private:
  void list() {
    for (auto& [path, bridge] : bridges_) {
      if (std::error_code unknown; bridge.active() || !fs::exists(path, unknown)) continue;
      bridge.watch();
      if (bridge.active()) open_.push_back(&bridge);
    }
    for (const fs::path& path : new_files_in(arguments_.path, bridges_)) {
      open_.push_back(
          &bridges_.try_emplace(path, path, arguments_, calibrant_ids_, connection_).first->second);
    }
  }

  bool advance(Bridge& bridge) {
    try {
      const bool busy = bridge.advance();
      if (const std::uint64_t id = bridge.take_ended()) {
        control_.wait_until_final(id);
        for (const v1::Results& part : control_.results(std::to_string(id))) printer_.print(part);
      }
      return busy;
    } catch (const Error& error) {
      const std::string cause = error.what();
      const std::string path = bridge.path().string();
      tell("error", cause.starts_with(path) ? cause : concat(path, ": ", cause));
      bridge.abort(error.what());
    } catch (const client::Failure& failure) {
      if (failure.code() != v1::Error::CODE_OUTSIDE_RUN) throw;
      // The daemon closed the run during a long pause.
      bridge.resume();
      return true;
    }
    sound_ = false;
    return true;
  }

  const FollowArguments& arguments_;
  client::Connection connection_;
  client::Control control_{connection_, std::chrono::hours(24)};
  ResultsPrinter printer_;
  std::vector<std::uint64_t> calibrant_ids_;
  std::map<fs::path, Bridge> bridges_;
  std::vector<Bridge*> open_;
  bool sound_ = true;
};

}  // namespace

void add_follow(Command& program, const Globals& globals) {
  Command command = program.add(
      "follow",
      "Send a UIMF file or a .d run, or each in a folder, to the daemon as a DAQ makes it");
  auto& arguments = command.keep<FollowArguments>();
  command.required("FILE|FOLDER", arguments.path, "", "A file may be named before it exists")
      .option("--late-s", arguments.late_s, "S", "How long a frame waits for late scans (12)")
      .option("--quiet-s", arguments.quiet_s, "S", "A file that rests this long is finished (60)")
      .flag("--once", arguments.once, "Stop when the folder's files are finished")
      .footer(
          "Started again with the same options, it goes on where it stopped. Here --calibrant-run "
          "names a stored run.");
  arguments.format.declare(command);
  arguments.run.declare(command);
  command.does([&] {
    arguments.run.load();
    arguments.run.refuse_joining();
    return Follower(globals, arguments).run();
  });
}

}  // namespace driftd::ctl
