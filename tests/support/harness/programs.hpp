#pragma once

#include <sys/types.h>

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "acquisition/run/record.hpp"
#include "acquisition/simulation/scenario.hpp"
#include "client/library/control.hpp"
#include "client/library/sender.hpp"
#include "client/library/subscriber.hpp"
#include "tests/support/harness/files.hpp"

// The real programs, run as a user would run them.
namespace driftd::test {

using Words = std::vector<std::string>;

/// Generous, because it only bounds how long a test takes to fail.
inline constexpr client::Milliseconds patience(120'000);

struct Finished {
  /// 128 plus the signal, if one ended it.
  int status = 0;
  std::string out;
  std::string err;
};

class Process {
 public:
  /// `environment` holds NAME=value settings beside the inherited ones.
  explicit Process(const Words& command, const Words& environment = {});
  /// Kills it if it still runs.
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  [[nodiscard]] pid_t pid() const { return pid_; }
  void signal(int number) const;
  Finished wait();
  /// Reads standard error up to the first line that holds `text`, and returns that line. Throws if
  /// the process ends first.
  std::string await_line(const std::string& text);

 private:
  bool read_more();

  Scratch scratch_;
  pid_t pid_ = 0;
  int errors_ = -1;
  std::string err_;
  std::size_t searched_ = 0;
};

std::string program(const std::string& name);
Finished driftctl(Words arguments);

/// A driftd on a state folder of its own, which is ready when the constructor returns.
class Daemon {
 public:
  explicit Daemon(const std::string& configuration = "", Words environment = {},
                  std::string http = "off");
  /// Throws no failure, but aborts if a sanitizer found something.
  ~Daemon();
  Daemon(const Daemon&) = delete;
  Daemon& operator=(const Daemon&) = delete;

  /// This build's daemon, unless another is named.
  void start(const std::string& path = program("driftd"));
  Finished stop(int signal);
  /// Rewrites the configuration, and returns the log line that answers SIGHUP.
  std::string reload(const std::string& configuration);

  [[nodiscard]] fs::path state() const { return scratch / "state"; }
  [[nodiscard]] client::Connection connection() const { return {Endpoints(state())}; }
  [[nodiscard]] client::Control control() const { return client::Control(connection(), patience); }
  [[nodiscard]] std::uint64_t counter(const std::string& name) const;
  Finished ctl(Words arguments) const;  // NOLINT(modernize-use-nodiscard)
  Process& process();
  /// A field of /proc/PID/status, in kB.
  long memory_kb(const std::string& field);

  /// Sends runs, and returns the id of the last once its results are final.
  std::uint64_t send(const std::vector<Record>& records) const;  // NOLINT(modernize-use-nodiscard)

  Scratch scratch;

 private:
  Words environment_;
  std::string http_;
  std::optional<Process> process_;
};

/// A daemon whose disk or clock fails on demand; see tests/faults/faulty_disk.cpp.
struct Faulty {
  explicit Faulty(const std::string& configuration = "")
      : daemon(configuration,
               {"LD_PRELOAD=" + (build_folder() / "tests/libfaulty_disk.so").string(),
                "DRIFTD_FAULTS=" + (faults / "").string()}) {}
  void begin(const std::string& fault) const { faults.write(fault, ""); }
  void end(const std::string& fault) const { fs::remove(faults / fault); }

  Scratch faults;
  Daemon daemon;
};

/// Sends a record, beginning or ending a run if it is such a one. Returns the id of a run it began.
std::uint64_t send_record(client::Sender& sender, const Record& record);

/// The next event that satisfies `wanted`. Throws if none comes.
v1::Event await_event(client::Subscriber& subscriber,
                      const std::function<bool(const v1::Event&)>& wanted);

/// The first status from a heartbeat that satisfies `wanted`.
v1::Status await_status(const Daemon& daemon, const std::function<bool(const v1::Status&)>& wanted);

/// A loopback address that no other running test has.
std::string own_loopback_address();

std::vector<Record> records_of(const simulation::Scenario& scenario);
/// A small simulated calibrant run and `samples` samples.
std::vector<Record> small_runs(std::uint32_t samples = 1, std::uint32_t frames = 3);

/// `ion_id` depends on timing, so results are compared without it. In CSV it is the last column.
v1::Results without_ids(v1::Results results);
std::string without_ids(const std::string& csv);

/// The results as bytes, for comparing exactly, without `ion_id`.
std::string results_bytes(const Daemon& daemon, std::uint64_t run_id);

}  // namespace driftd::test
