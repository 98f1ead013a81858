#include "daemon/service.hpp"

#include <sys/signalfd.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/steady_timer.hpp>
#include <csignal>
#include <cstdlib>
#include <future>

#include "daemon/campaigns/amount_publisher.hpp"
#include "daemon/page/site.hpp"
#include "daemon/sockets/admission.hpp"
#include "daemon/sockets/sockets.hpp"
#include "daemon/support/log.hpp"
#include "protocol/sockets/keys.hpp"
#include "storage/formats/tables/library_file.hpp"
#include "storage/store/care/draft_store.hpp"

namespace driftd {
namespace {

constexpr std::chrono::seconds longest_healthy_task(60);
constexpr std::chrono::seconds longest_wait_to_stop(1);

Configuration configuration_of(const Invocation& invocation) {
  Configuration configuration;
  if (!invocation.configuration.empty())
    configuration = read_configuration(invocation.configuration);
  if (!invocation.state.empty()) configuration.state = invocation.state;
  if (configuration.state.empty()) configuration.state = default_daemon_state();
  if (!invocation.http.empty()) configuration.http = invocation.http;
  try {
    configuration.analysis.libraries = load_libraries(
        configuration.libraries, [](const std::string& text) { log::warning(text); });
  } catch (const Error& error) {
    fail(error.fault(), std::filesystem::path(invocation.configuration).string(),
         ": analysis.libraries: ", error.what());
  }
  return configuration;
}

/// Under the unit's sandbox, the rest of the system is read-only or hidden.
void check_state_folder(const std::filesystem::path& state) {
  std::error_code error;
  std::filesystem::path folder = std::filesystem::absolute(state, error);
  while (folder.has_relative_path() && !std::filesystem::exists(folder, error))
    folder = folder.parent_path();
  if (::access(folder.c_str(), W_OK | X_OK) == 0) return;
  fail(Fault::storage, "the state folder ", state.string(),
       " cannot be written to: ", std::generic_category().message(errno),
       ". The systemd service may write only to /var/lib/driftd. For another folder, create it for "
       "the user driftd outside /home, and add ReadWritePaths=",
       state.string(), " with 'systemctl edit driftd'");
}

bool needs_restart(const Configuration& a, const Configuration& b) {
  const auto fixed = [](const Configuration& c) {
    return std::tie(c.state, c.group_access, c.http, c.threads, c.store.index_gb, c.tcp.address,
                    c.tcp.port, c.tcp.secret_key_file);
  };
  return fixed(a) != fixed(b);
}

bool calls_for_help(const v1::Alert& alert) {
  return alert.severity() == v1::Alert::SEVERITY_CRITICAL && !alert.acknowledged();
}

std::string status_line(const v1::Status& status) {
  const auto& runs = status.open_runs();
  return printable(concat(runs.empty() ? "idle" : "run '" + runs.rbegin()->sample().name() + "'",
                          ", ", status.lag_records(), " messages behind, ",
                          status.active_alerts_size(), " alerts"));
}

/// Call it before any thread starts. The signals then wait in the descriptor until the loop reads
/// them, and interrupt no thread. ThreadSanitizer can lose a signal that goes to a handler.
int divert_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&signals, number);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signalfd(-1, &signals, SFD_CLOEXEC);
}

class Service {
 public:
  Service(const Invocation& invocation, const Configuration& configuration)
      : invocation_(invocation),
        configuration_(configuration),
        signals_(loop_, divert_signals()),
        timer_(loop_),
        admission_(counters_, configuration.tcp.port),
        store_(configuration.state, Store::Access::write,
               static_cast<std::uint64_t>(configuration.store.index_gb * 1024) << 20U),
        work_(store_),
        catalogue_(store_),
        site_(configuration.http),
        sockets_(loop_, configuration, counters_),
        campaigns_(store_),
        amounts_(store_, campaigns_, [this](const v1::Event& event) { sockets_.publish(event); }),
        outlets_(store_, campaigns_),
        names_(store_),
        follower_(store_, names_, work_, configuration.analysis,
                  [this](const v1::Event& event) { sockets_.publish(event); }),
        analyst_(store_, counters_, names_, work_, configuration,
                 [this](const v1::Event& event) {
                   follower_.heard(event);
                   sockets_.publish(event);
                   amounts_.heard(event);
                   if (event.number() > 0) outlets_.wake();
                 }),
        recorder_(
            store_, counters_, configuration,
            {[this](std::uint64_t position, std::shared_ptr<const Record> frame) {
               follower_.journal_grew(position, std::move(frame));
               analyst_.journal_grew();
             },
             [this](Alert draft, bool trouble) { analyst_.report(std::move(draft), trouble); }}),
        reprocessor_(store_, counters_, analyst_, work_, configuration.threads),
        control_(store_, counters_, recorder_, analyst_, follower_, reprocessor_, catalogue_,
                 outlets_, campaigns_) {
    if (std::uint64_t microseconds = 0; sd_watchdog_enabled(0, &microseconds) > 0) {
      watchdog_ = std::chrono::microseconds(microseconds);
    }
  }
  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;

  // The threads call one another, so all must end before any is destroyed.
  ~Service() { stop_threads(); }

  void run() {
    control_.set_heartbeat(configuration_.publish.heartbeat_s);
    remove_dead_drafts(store_.folder());
    remove_dead_drafts(configuration_.state);
    shelve(configuration_);
    outlets_.configure(configuration_.outlets);
    follower_.start();
    analyst_.start(site_.url());
    recorder_.start();
    reprocessor_.start();
    sockets_.serve(recorder_, control_);
    site_.serve(control_, [this] { return is_healthy(); });
    if (!site_.url().empty()) log::info("the live page is at ", site_.url());
    if (store_.restored()) {
      log::warning(
          "this store is a copy or has been restored, so it has a new id; subscribers "
          "start again from its first event");
    }
    await_signal();
    log::info("driftd ", DRIFTD_VERSION, " is ready; its state is in ",
              configuration_.state.string());
    sd_notify(0, "READY=1");
    beat();
    loop_.run();

    sd_notify(0, "STOPPING=1");
    sockets_.stop_reading();
    recorder_.stop();
    loop_.restart();
    loop_.poll();
    // All that was acknowledged is on disk, and the next start takes up the analysis anywhere.
    auto stopped = std::async(std::launch::async, [this] { stop_threads(); });
    if (stopped.wait_for(longest_wait_to_stop) == std::future_status::timeout) {
      work_.excuse();
      sockets_.remove_files();
      log::info(
          "stopped in the middle of an analysis or a delivery, which the next start takes up");
      std::_Exit(0);
    }
    loop_.restart();
    loop_.poll();
    log::info("stopped");
  }

 private:
  void shelve(const Configuration& configuration) {
    catalogue_.configure(configuration.analysis.libraries);
    analyst_.search(catalogue_.all());
  }

  [[nodiscard]] Clock::duration busy_for() const {
    return std::max(recorder_.thread().busy_for(), analyst_.thread().busy_for());
  }

  [[nodiscard]] bool is_healthy() const {
    const Recorder::State ingest = recorder_.state();
    return busy_for() < longest_healthy_task && !ingest.disk_full && !ingest.stalled &&
           !store_.index().damaged();
  }

  void stop_threads() {
    site_.stop();
    control_.stop();
    reprocessor_.stop();
    recorder_.stop();
    analyst_.stop();
    follower_.stop();
    amounts_.stop();
    outlets_.stop();
  }

  // NOLINTBEGIN(misc-no-recursion): each call comes from the loop, not from the one before.
  void await_signal() {
    const auto buffer = boost::asio::buffer(&signal_, sizeof signal_);
    signals_.async_read_some(buffer, [this](const boost::system::error_code& error, std::size_t) {
      if (error) return;
      if (signal_.ssi_signo != SIGHUP) return loop_.stop();
      reload();
      await_signal();
    });
  }

  void beat() {
    work_.note_slow_work();
    if (recorder_.state().stopped_by_damage) {
      fail(Fault::damaged,
           "the store's index is damaged, and no frame can be stored in it; 'driftctl rebuild' "
           "makes a sound store from it");
    }
    if (const bool damaged = store_.index().damaged(); std::exchange(damaged_, damaged) != damaged)
      analyst_.report(index_damage_alert(), damaged);
    if (store_.index().broken()) {
      fail(Fault::storage,
           "the disk failed a write to the store's index; nothing that was acknowledged is lost, "
           "and driftd must be started again");
    }
    try {
      v1::Event event;
      event.set_unix_s(unix_now());
      *event.mutable_heartbeat() = control_.status();
      sockets_.publish(event);
      tell_systemd(event.heartbeat());
      if (is_healthy() && std::ranges::none_of(event.heartbeat().active_alerts(), calls_for_help))
        outlets_.all_is_well();
      control_.preview(event.heartbeat(),
                       [this](const v1::Event& picture) { sockets_.publish(picture); });
    } catch (const Error& error) {
      log::error(error.what());
    }
    const auto interval = seconds(configuration_.publish.heartbeat_s);
    timer_.expires_after(watchdog_ ? std::min(interval, *watchdog_ / 4) : interval);
    timer_.async_wait([this](const boost::system::error_code& error) {
      if (!error) beat();
    });
  }
  // NOLINTEND(misc-no-recursion)

  void tell_systemd(const v1::Status& status) {
    if (std::string line = status_line(status); line != status_line_) {
      status_line_ = std::move(line);
      sd_notify(0, ("STATUS=" + status_line_).c_str());
    }
    // A thread that is stuck in one task gets the daemon restarted, though this loop still turns.
    if (watchdog_ && busy_for() < *watchdog_ / 2) {
      sd_notify(0, "WATCHDOG=1");
    }
  }

  void reload() {
    const auto now =
        std::chrono::duration_cast<std::chrono::microseconds>(Clock::now().time_since_epoch());
    sd_notify(0, concat("RELOADING=1\nMONOTONIC_USEC=", now.count()).c_str());
    try {
      const Configuration fresh = configuration_of(invocation_);
      analyst_.configure(fresh);
      follower_.configure(fresh.analysis);
      shelve(fresh);
      recorder_.configure(fresh);
      sockets_.configure(fresh);
      outlets_.configure(fresh.outlets);
      control_.set_heartbeat(fresh.publish.heartbeat_s);
      configuration_.publish = fresh.publish;
      log::info("the configuration is reloaded");
      if (needs_restart(configuration_, fresh)) {
        log::warning(
            "changes to state, group_access, http, threads, index_gb and the TCP address, "
            "port or secret key take effect at the next start");
      }
      log::set_level(fresh.log_level);
    } catch (const Error& error) {
      log::error("the configuration is not reloaded, and the old one stays: ", error.what());
    }
    sd_notify(0, "READY=1");
  }

  const Invocation& invocation_;
  Configuration configuration_;
  boost::asio::io_context loop_;
  boost::asio::posix::stream_descriptor signals_;
  signalfd_siginfo signal_{};
  boost::asio::steady_timer timer_;
  std::optional<Clock::duration> watchdog_;
  std::string status_line_;
  /// Unknown at the start, when an alert from before may be active.
  std::optional<bool> damaged_;
  Counters counters_;
  Admission admission_;
  Store store_;
  WorkInHand work_;
  LibraryCatalogue catalogue_;
  page::Site site_;
  Sockets sockets_;
  Campaigns campaigns_;
  AmountPublisher amounts_;
  outlets::Dispatcher outlets_;
  IonNames names_;
  Follower follower_;
  Analyst analyst_;
  Recorder recorder_;
  Reprocessor reprocessor_;
  Control control_;
};

}  // namespace

void check_configuration(const Invocation& invocation) {
  const Configuration configuration = configuration_of(invocation);
  const TcpSettings& tcp = configuration.tcp;
  if (!tcp.address.empty() && !tcp.secret_key_file.empty()) read_key_pair(tcp.secret_key_file);
  page::check_address(configuration.http);
}

void run_service(const Invocation& invocation) {
  ::umask(0077);
  // Both become errors of the call that caused them.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  WorkInHand::notice_crashes();
  const Configuration configuration = configuration_of(invocation);
  log::set_level(configuration.log_level);
  check_state_folder(configuration.state);
  Service(invocation, configuration).run();
}

}  // namespace driftd
