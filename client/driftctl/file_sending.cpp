#include "client/driftctl/file_sending.hpp"

#include <cmath>
#include <deque>
#include <future>

#include "acquisition/chromatography/elution_watch.hpp"
#include "acquisition/fields/condition_log.hpp"
#include "client/driftctl/steering.hpp"
#include "client/driftctl/terminal.hpp"
#include "storage/formats/configuration/configuration.hpp"
#include "storage/formats/joined_files.hpp"
#include "storage/formats/open_raw_file.hpp"
#include "storage/formats/tables/library_file.hpp"
#include "storage/formats/uimf/run.hpp"

namespace driftd::ctl {
namespace {

/// The options describe the samples. Laid over what a calibrant run records, they would hide the
/// very difference that must be corrected.
void weigh_stated(const std::string& path, const Conditions& recorded, bool calibrant,
                  Conditions& stated) {
  for (const Quantity& quantity : quantities) {
    const auto own = recorded.*quantity.value;
    auto& given = stated.*quantity.value;
    if (!own || !quantity.plausible(*own)) continue;
    if (given && std::abs(*given - *own) > 0.005 * std::abs(*own)) {
      warn(concat(
          path, ": it records a ", quantity.name, " of ", *own,
          calibrant ? ", which is kept over the given " : ", which is replaced by the given ",
          *given));
    }
    if (calibrant) given.reset();
  }
  if (calibrant && field_level(recorded))
    stated.field_v_per_cm = stated.drift_voltage_v = std::nullopt;
}

std::unique_ptr<RawFile> open_run(const std::vector<std::string>& paths) {
  return paths.size() == 1 ? open_raw_file(paths.front())
                           : join_files({paths.begin(), paths.end()});
}

/// --sequence describes the samples. A calibrant run whose frames it does not fit keeps its own.
void keep_own_sequence(const std::vector<std::string>& paths, const RunInfo& own, RunInfo& info) {
  if (info.sequence == own.sequence) return;
  const std::optional<Frame> first = open_run(paths)->next();
  if (first && whole_cycle_near(first->counts.scans(), info.sequence.size()) == 0) {
    info.sequence = own.sequence;
    info.phase_assumed = own.phase_assumed;
  }
}

void in_file(const std::string& path, const std::function<void()>& check) {
  try {
    check();
  } catch (const Error& error) {
    fail(error.fault(), path, ": ", error.what());
  }
}

std::optional<Frame> next_checked(RawFile& file, const std::string& path, const RunInfo& info,
                                  const std::function<bool(std::uint32_t)>& wanted) {
  std::optional<Frame> frame = file.next_of(wanted);
  if (frame) fit_to_sequence(*frame, info.sequence);
  if (frame) in_file(path, [&] { check_frame_of_run(*frame, info); });
  return frame;
}

/// Gives `take` the first frame and those that follow, until it returns false. Each is read while
/// the one before it is taken.
void read_ahead(std::optional<Frame> frame, const RawFile& file, const std::string& path,
                const std::function<std::optional<Frame>()>& next,
                const std::function<bool(Frame)>& take) {
  // Fewer are read sooner than a thread is started.
  constexpr std::size_t fewest_points = 10'000;
  Progress progress(path);
  while (frame) {
    progress.show(file.progress());
    const bool small = frame->counts.points() < fewest_points;
    auto following = std::async(small ? std::launch::deferred : std::launch::async, next);
    if (!take(std::move(*frame))) return;
    frame = following.get();
  }
}

std::vector<std::string> without_sums(const std::vector<std::string>& named, bool telling) {
  std::vector<std::string> files;
  for (const std::string& path : named) {
    const std::string raw = uimf::raw_file_of_sum(path);
    if (!raw.empty() && std::ranges::count(named, raw) > 0) {
      if (telling) tell("", concat(path, " is passed over, as the same run as ", raw));
    } else {
      files.push_back(path);
    }
  }
  return files;
}

class Feeder {
 public:
  Feeder(const RunOptions& options, Destination& destination, const Pace& pace)
      : options_(options),
        destination_(destination),
        pacer_(pace.speed),
        until_goal_(pace.until_goal) {}

  /// Returns the run's id. A failure in the middle leaves the run aborted.
  std::uint64_t feed(const std::vector<std::string>& paths, bool calibrant) {
    const std::string& path = paths.front();
    const auto file = open_run(paths);
    for (const std::string& remark : file->remarks()) warn(concat(path, ": ", remark));
    RunInfo info = file->info();
    std::vector<InjectionMark> marks;
    if (calibrant) {
      options_.apply_to_calibrant(info);
    } else {
      options_.apply(info, calibrant_ids_, path);
      marks = options_.take_marks(info);
      options_.apply_calibration_of(path, info);
    }
    if (calibrant) keep_own_sequence(paths, file->info(), info);
    const auto wanted = [&](std::uint32_t number) {
      return calibrant || options_.wants_frame(number);
    };
    std::optional<Steering> steering;
    if (until_goal_ && !calibrant) {
      check_steerable(info);
      steering.emplace();
      if (info.planned_fields.empty())
        info.planned_fields = Steering::fields_of(
            [&, again = std::shared_ptr(open_run(paths))] { return again->next_of(wanted); });
    }
    const bool watched = !calibrant && options_.leaves_inlet_open() && info.inlet == Inlet::single;
    ElutionWatch watch;
    const auto next = [&] {
      std::optional<Frame> frame = next_checked(*file, path, info, wanted);
      if (frame && watched) watch.add(*frame);
      return frame;
    };
    in_file(path, [&] { check_run(info); });
    // Most files that are bad at all are so from the first frame, and then no run begins.
    std::optional<Frame> frame = next();
    if (!frame) fail(Fault::bad_file, path, ": it has no frames, or none of those asked for");
    weigh_stated(path, frame->conditions, calibrant, info.stated);
    const std::uint64_t id = destination_.begin(info);
    for (const InjectionMark& mark : marks) destination_.add(mark);
    std::uint64_t sent = 0;
    try {
      read_ahead(std::move(frame), *file, path, next, [&](Frame one) {
        const bool needed = !steering || steering->wants(one);
        needed ? pacer_.wait_for(one) : pacer_.pass_over(one);
        if (interrupted()) fail(Fault::bad_file, path, ": interrupted");
        if (!needed) return true;
        destination_.add(std::move(one));
        ++sent;
        if (steering) steering->hear(destination_.await_goal(sent));
        return !(steering && steering->run_is_done());
      });
    } catch (const Error& error) {
      destination_.add(
          RunEnd{std::nullopt, true, std::string(error.what()).substr(0, max_text_bytes / 2)});
      throw;
    }
    const std::string shortfall = file->shortfall();
    destination_.add(RunEnd{sent, !shortfall.empty(), shortfall});
    if (watch.things_elute()) {
      warn(path +
           ": its ions come and go, and are summed over the whole run; give --inlet lc for a "
           "chromatogram, or --inlet injections for a series of samples");
    }
    if (steering) tell("goal", concat(path, ": ", steering->summary()));
    if (calibrant) calibrant_ids_.push_back(id);
    return id;
  }

 private:
  static void check_steerable(const RunInfo& info) {
    if (!info.goal_ccs_percent) fail(Fault::bad_setting, "--until-goal needs --goal-ccs-percent");
    if (info.targets.empty() && info.calibrants.empty() && info.sample.role != Role::calibrant)
      fail(Fault::bad_setting, "--until-goal needs --targets, or calibrants");
  }

  const RunOptions& options_;
  Destination& destination_;
  Pacer pacer_;
  bool until_goal_;
  std::vector<std::uint64_t> calibrant_ids_;
};

}  // namespace

bool feed_files(const std::vector<std::string>& files, const RunOptions& options,
                Destination& destination, const Pace& pace,
                const std::function<void(const v1::Results&)>& take) {
  const std::vector<std::string> paths = without_sums(files, true);
  Feeder feeder(options, destination, pace);
  bool sound = true;
  for (const std::string& path : options.calibrant_runs()) {
    for (const v1::Results& results : destination.take_results(feeder.feed({path}, true))) {
      ResultsPrinter::remark(results);
    }
  }
  const auto carry_on_past = [&](const auto& step) {
    try {
      step();
    } catch (const Error& error) {
      tell("error", error.what());
      sound = false;
    }
  };
  std::deque<std::uint64_t> ids;
  const auto hand_over_all_but = [&](std::size_t latest) {
    for (; ids.size() > latest; ids.pop_front()) {
      std::vector<v1::Results> parts;
      carry_on_past([&] { parts = destination.take_results(ids.front()); });
      for (const v1::Results& results : parts) take(results);
    }
  };
  const std::size_t runs = options.as_one_run() ? 1 : paths.size();
  for (std::size_t i = 0; i < runs && !interrupted(); ++i) {
    carry_on_past([&] {
      ids.push_back(feeder.feed(options.as_one_run() ? paths : std::vector{paths[i]}, false));
    });
    if (!options.may_revise()) hand_over_all_but(destination.runs_ahead());
  }
  hand_over_all_but(0);
  return sound && !interrupted();
}

void read_run(const std::vector<std::string>& files, std::size_t index, const RunOptions& options,
              const std::function<void(Record)>& take) {
  std::vector<std::string> paths = without_sums(files, false);
  if (!options.as_one_run()) paths = {paths.at(index)};
  const auto file = open_run(paths);
  RunInfo info = file->info();
  options.apply_common(info);
  in_file(paths.front(), [&] { check_run(info); });
  take(info);
  const auto next = [&] {
    return next_checked(*file, paths.front(), info,
                        [&](std::uint32_t number) { return options.wants_frame(number); });
  };
  read_ahead(next(), *file, paths.front(), next, [&](Frame frame) {
    take(std::move(frame));
    return true;
  });
}

void LocalOptions::declare(Command& command) {
  command
      .option("--config", configuration, "FILE",
              "Take the analysis settings from a driftd configuration")
      .option("--threads", threads, "N", "How many cores to use (all)");
}

AnalysisSettings LocalOptions::settings() const {
  if (configuration.empty()) return {};
  Configuration read = read_configuration(configuration);
  read.analysis.libraries = load_libraries(read.libraries, warn);
  return read.analysis;
}

std::unique_ptr<Destination> LocalOptions::destination(const RunOptions& options) const {
  return local_destination(settings(), std::min(threads.value_or(0), 256U), options.may_revise());
}

}  // namespace driftd::ctl
