#include "protocol/sockets/endpoints.hpp"

#include <fcntl.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <mutex>
#include <system_error>
#include <utility>
#include <zmq.hpp>

namespace driftd {
namespace {

constexpr std::array file_names{"ingest.sock", "one-way.sock", "publish.sock", "control.sock"};

bool is_there(const std::filesystem::path& path) {
  std::error_code unknown;
  return std::filesystem::exists(path, unknown);
}

std::filesystem::path from_environment(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets any.
  return value != nullptr ? value : "";
}

std::filesystem::path user_state() {
  if (auto base = from_environment("XDG_STATE_HOME"); !base.empty()) return base / "driftd";
  const auto home = from_environment("HOME");
  return home.empty() ? ServiceFolders{}.state : home / ".local/state/driftd";
}

}  // namespace

std::filesystem::path default_daemon_state() {
  for (const char* name : {"DRIFTD_STATE", "STATE_DIRECTORY"}) {
    if (auto state = from_environment(name); !state.empty()) return state;
  }
  return user_state();
}

std::filesystem::path socket_folder_for(const std::filesystem::path& state) {
  const auto runtime = from_environment("RUNTIME_DIRECTORY");
  return runtime.empty() || state != from_environment("STATE_DIRECTORY") ? state : runtime;
}

std::filesystem::path default_client_state() {
  if (auto state = from_environment("DRIFTD_STATE"); !state.empty()) return state;
  return ServiceFolders{}.likelier_than(user_state());
}

std::filesystem::path ServiceFolders::state_for(const std::filesystem::path& folder) const {
  return folder / "" == sockets / "" && !is_there(sockets / "store") ? state : folder;
}

std::filesystem::path ServiceFolders::sockets_for(const std::filesystem::path& folder) const {
  const bool served = folder / "" == state / "" && is_there(sockets);
  return served && !is_there(state / file_names.back()) ? sockets : folder;
}

std::filesystem::path ServiceFolders::likelier_than(const std::filesystem::path& own) const {
  const bool stopped = is_there(state) && own != state && !is_there(own / "store");
  return !is_there(own / file_names.back()) && (is_there(sockets) || stopped) ? sockets : own;
}

struct Endpoints::Folder {
  std::mutex mutex;
  int descriptor = -1;

  Folder() = default;
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    if (descriptor >= 0) ::close(descriptor);
  }
};

Endpoints::Endpoints(std::filesystem::path state)
    : state_(std::move(state)), folder_(std::make_shared<Folder>()) {
  state_ = std::filesystem::absolute(state_.empty() ? "." : state_);
}

Endpoints::Endpoints(std::string host, std::uint16_t port) : host_(std::move(host)), port_(port) {}

std::filesystem::path Endpoints::file(Channel channel) const {
  return folder_ ? state_ / file_names.at(static_cast<std::size_t>(channel)) : "";
}

std::string Endpoints::address(Channel channel) const {
  if (!folder_) {
    const std::string host = host_.find(':') == std::string::npos ? host_ : '[' + host_ + ']';
    return "tcp://" + host + ':' + std::to_string(port_ + static_cast<int>(channel));
  }
  const std::filesystem::path path = file(channel);
  if (path.native().size() < sizeof(sockaddr_un::sun_path)) return "ipc://" + path.string();
  // A socket's path holds only 107 bytes, but an open folder has a short name under /proc.
  const std::lock_guard lock(folder_->mutex);
  if (folder_->descriptor < 0) {
    folder_->descriptor = ::open(state_.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC);
  }
  if (folder_->descriptor < 0) throw std::system_error(errno, std::generic_category(), state_);
  return "ipc:///proc/self/fd/" + std::to_string(folder_->descriptor) + '/' +
         path.filename().string();
}

std::string Endpoints::describe() const {
  return folder_ ? state_.string() : host_ + ':' + std::to_string(port_);
}

void prepare_socket(zmq::socket_t& socket) {
  socket.set(zmq::sockopt::linger, 0);
  // Never ZMTP heartbeats: with a full receive queue they abort libzmq 4.3 (its report 3937).
  socket.set(zmq::sockopt::tcp_keepalive, 1);
  socket.set(zmq::sockopt::tcp_keepalive_idle, 30);
  socket.set(zmq::sockopt::tcp_keepalive_intvl, 10);
  socket.set(zmq::sockopt::tcp_keepalive_cnt, 6);
  socket.set(zmq::sockopt::reconnect_ivl, 20);
  socket.set(zmq::sockopt::reconnect_ivl_max, 500);
  socket.set(zmq::sockopt::ipv6, 1);
}

}  // namespace driftd
