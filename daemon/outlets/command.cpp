#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <system_error>

#include "acquisition/support/error.hpp"
#include "daemon/outlets/senders.hpp"
#include "daemon/support/task_thread.hpp"

namespace driftd::outlets {
namespace {

/// In a process group of its own, with none of the daemon's descriptors or signal settings. What it
/// prints is dropped, since it may hold a secret. Returns an errno.
int spawn(std::vector<std::string> words, int input, pid_t& child) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP);
  const int error =
      posix_spawn(&child, arguments[0], &files, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

}  // namespace

void run_command(const OutletSettings& settings, const std::string& body,
                 const std::atomic<bool>& stopping) {
  // Arguments that were put into the first word by mistake may be secret.
  const std::string program = settings.command[0].substr(0, settings.command[0].find(' '));
  // Unlike a pipe, it takes the whole body whether or not the program reads.
  const int input = ::memfd_create("notice", MFD_CLOEXEC);
  pid_t child = 0;
  const bool written =
      input >= 0 && ::pwrite(input, body.data(), body.size(), 0) == std::ssize(body);
  const int error = written ? spawn(settings.command, input, child) : errno;
  if (input >= 0) ::close(input);
  if (!written || error != 0)
    fail(Fault::unreachable, program, " cannot be run: ", std::generic_category().message(error));

  const Clock::time_point deadline = Clock::now() + seconds(settings.timeout_s);
  int status = 0;
  pid_t ended = 0;
  while ((ended = ::waitpid(child, &status, WNOHANG)) == 0) {
    if (stopping || Clock::now() > deadline) {
      ::kill(-child, SIGKILL);
      ::waitpid(child, &status, 0);
      fail(Fault::unreachable, program, " did not finish within ", settings.timeout_s, " s");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  if (ended < 0) fail(Fault::unreachable, "how ", program, " ended is not known");
  if (WIFSIGNALED(status))
    fail(Fault::unreachable, program, " was ended by signal ", WTERMSIG(status));
  if (WEXITSTATUS(status) != 0)
    fail(Fault::unreachable, program, " exited with status ", WEXITSTATUS(status));
}

}  // namespace driftd::outlets
