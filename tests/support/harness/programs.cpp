#include "tests/support/harness/programs.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <iostream>
#include <sstream>

#include "protocol/codec/records.hpp"
#include "tests/support/analysis/science.hpp"

namespace driftd::test {
namespace {

std::vector<char*> pointers_to(const Words& words) {
  std::vector<char*> pointers;
  for (const std::string& word : words) pointers.push_back(const_cast<char*>(word.c_str()));
  return pointers;
}

}  // namespace

Process::Process(const Words& command, const Words& environment) {
  std::array<int, 2> pipe_ends{};
  if (pipe2(pipe_ends.data(), O_CLOEXEC) != 0) throw std::runtime_error("cannot make a pipe");
  errors_ = pipe_ends[0];
  // Nobody may be reading while a daemon logs thousands of runs.
  fcntl(errors_, F_SETPIPE_SZ, 1 << 20);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, 0, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, 1, (scratch_ / "out").c_str(), O_WRONLY | O_CREAT,
                                   0600);
  posix_spawn_file_actions_adddup2(&actions, pipe_ends[1], 2);
  auto arguments = pointers_to(command);
  arguments.push_back(nullptr);
  auto variables = pointers_to(environment);
  for (char** inherited = environ; *inherited != nullptr; ++inherited)
    variables.push_back(*inherited);
  variables.push_back(nullptr);
  const int error =
      posix_spawnp(&pid_, arguments[0], &actions, nullptr, arguments.data(), variables.data());
  posix_spawn_file_actions_destroy(&actions);
  close(pipe_ends[1]);
  if (error != 0) throw std::runtime_error("cannot start " + command[0]);
}

Process::~Process() {
  if (pid_ != 0) {
    signal(SIGKILL);
    waitpid(pid_, nullptr, 0);
  }
  close(errors_);
}

void Process::signal(int number) const {
  if (pid_ != 0) kill(pid_, number);
}

bool Process::read_more() {
  std::array<char, 4096> buffer{};
  const auto got = read(errors_, buffer.data(), buffer.size());
  if (got > 0) err_.append(buffer.data(), static_cast<std::size_t>(got));
  return got > 0;
}

Finished Process::wait() {
  while (read_more()) {
  }
  int status = 0;
  waitpid(std::exchange(pid_, 0), &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
          contents(scratch_ / "out"), err_};
}

std::string Process::await_line(const std::string& text) {
  while (true) {
    const std::size_t end = err_.find('\n', searched_);
    if (end == std::string::npos) {
      if (!read_more()) throw std::runtime_error("it ended without '" + text + "':\n" + err_);
      continue;
    }
    std::string line = err_.substr(searched_, end - searched_);
    searched_ = end + 1;
    if (line.find(text) != std::string::npos) return line;
  }
}

std::string program(const std::string& name) {
  return build_folder() / "bin" / name;
}

Finished driftctl(Words arguments) {
  arguments.insert(arguments.begin(), program("driftctl"));
  return Process(arguments).wait();
}

Daemon::Daemon(const std::string& configuration, Words environment, std::string http)
    : environment_(std::move(environment)), http_(std::move(http)) {
  scratch.write("driftd.toml", configuration);
  start();
}

Daemon::~Daemon() {
  if (!process_) return;
  process_->signal(SIGCONT);
  process_->signal(SIGTERM);
  const Finished finished = process_->wait();
  if (finished.status == 0) return;
  std::cerr << "driftd ended with status " << finished.status << ":\n" << finished.err;
  std::abort();
}

void Daemon::start(const std::string& path) {
  process_.emplace(
      Words{path, "--state", state(), "--http", http_, "--config", scratch / "driftd.toml"},
      environment_);
  process().await_line("is ready");
}

Finished Daemon::stop(int signal) {
  process().signal(signal);
  Finished finished = process().wait();
  process_.reset();
  return finished;
}

std::string Daemon::reload(const std::string& configuration) {
  scratch.write("driftd.toml", configuration);
  process().signal(SIGHUP);
  return process().await_line("reloaded");
}

Process& Daemon::process() {
  if (!process_) throw std::runtime_error("the daemon is not running");
  return *process_;
}

std::uint64_t Daemon::counter(const std::string& name) const {
  return control().status().counters().at(name);
}

Finished Daemon::ctl(Words arguments) const {
  arguments.insert(arguments.begin(), {"--state", state()});
  return driftctl(std::move(arguments));
}

long Daemon::memory_kb(const std::string& field) {
  const std::string status = contents(concat("/proc/", process().pid(), "/status"));
  return std::stol(status.substr(status.find(field + ":") + field.size() + 1));
}

std::uint64_t Daemon::send(const std::vector<Record>& records) const {
  client::Sender sender(connection());
  std::uint64_t last = 0;
  for (const Record& record : records) last = std::max(last, send_record(sender, record));
  return control().wait_until_final(last).id();
}

std::uint64_t send_record(client::Sender& sender, const Record& record) {
  v1::IngestMessage message = to_wire(record);
  if (message.has_begin()) return sender.begin(message.begin());
  if (message.has_end()) {
    sender.end(message.end());
  } else {
    sender.send(std::move(message));
  }
  return 0;
}

v1::Event await_event(client::Subscriber& subscriber,
                      const std::function<bool(const v1::Event&)>& wanted) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (std::chrono::steady_clock::now() < deadline) {
    if (auto event = subscriber.next(patience); event && wanted(*event)) return *event;
  }
  throw std::runtime_error("the event did not come");
}

v1::Status await_status(const Daemon& daemon,
                        const std::function<bool(const v1::Status&)>& wanted) {
  client::Subscriber subscriber(daemon.connection());
  const auto fits = [&](const v1::Event& event) {
    return event.has_heartbeat() && wanted(event.heartbeat());
  };
  return await_event(subscriber, fits).heartbeat();
}

std::string own_loopback_address() {
  const int id = getpid();
  return concat("127.", 64 + id / 65536 % 64, ".", id / 256 % 256, ".", id % 256);
}

std::vector<Record> records_of(const simulation::Scenario& scenario) {
  std::vector<Record> records;
  play(scenario, [&](Record record) {
    records.push_back(std::move(record));
    return true;
  });
  return records;
}

std::vector<Record> small_runs(std::uint32_t samples, std::uint32_t frames) {
  simulation::Scenario scenario = light_campaign(samples);
  scenario.frames = frames;
  scenario.design.sequence = four_bits;
  return records_of(scenario);
}

v1::Results without_ids(v1::Results results) {
  for (v1::Row& row : *results.mutable_rows()) row.clear_ion_id();
  return results;
}

std::string without_ids(const std::string& csv) {
  std::istringstream lines(csv);
  std::string rest;
  for (std::string line; std::getline(lines, line);) {
    if (rest.empty() && !line.ends_with(",ion_id,inverse_k0"))
      throw std::runtime_error("the last columns are not ion_id and inverse_k0");
    const std::size_t last = line.rfind(',');
    rest += line.substr(0, line.rfind(',', last - 1)) + line.substr(last) + '\n';
  }
  return rest;
}

std::string results_bytes(const Daemon& daemon, std::uint64_t run_id) {
  std::string bytes;
  for (const v1::Results& part : daemon.control().results(std::to_string(run_id)))
    bytes += without_ids(part).SerializeAsString();
  return bytes;
}

}  // namespace driftd::test
