#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

namespace zmq {
class context_t;
class socket_t;
}  // namespace zmq

namespace driftd {

inline constexpr std::size_t max_ingest_bytes = std::size_t{260} << 20U;
inline constexpr std::size_t max_request_bytes = std::size_t{32} << 20U;
inline constexpr std::uint16_t default_port = 5570;

/// The daemon's sockets. Over TCP, each is on the port that lies this far above the first.
enum class Channel { ingest, one_way, publish, control };

/// The state folder of a daemon that is given none: $DRIFTD_STATE, the one that systemd made for
/// it, or driftd in the user's own state folder.
std::filesystem::path default_daemon_state();

/// The state folder itself, unless that is the one that systemd made beside a runtime folder.
std::filesystem::path socket_folder_for(const std::filesystem::path& state);
/// The state folder of a client that is given none: as above, unless the system's service is
/// the likelier daemon.
std::filesystem::path default_client_state();

/// The system's service keeps its sockets apart, in a folder that is gone while it is stopped.
struct ServiceFolders {
  std::filesystem::path state = "/var/lib/driftd";
  std::filesystem::path sockets = "/run/driftd";

  /// Each takes either of the two folders, and leaves any other as it is.
  [[nodiscard]] std::filesystem::path state_for(const std::filesystem::path& folder) const;
  [[nodiscard]] std::filesystem::path sockets_for(const std::filesystem::path& folder) const;
  /// The user's `own` state folder, or the service's sockets.
  [[nodiscard]] std::filesystem::path likelier_than(const std::filesystem::path& own) const;
};

/// Where a daemon's sockets are.
class Endpoints {
 public:
  /// Unix sockets in a state folder.
  explicit Endpoints(std::filesystem::path state);
  /// TCP, from `port` on.
  Endpoints(std::string host, std::uint16_t port);

  /// As ZeroMQ spells it. Valid while this object or a copy of it lives. Throws
  /// std::system_error if a folder with a long path cannot be opened.
  [[nodiscard]] std::string address(Channel channel) const;
  /// The socket's file; empty for TCP.
  [[nodiscard]] std::filesystem::path file(Channel channel) const;
  /// For messages to people.
  [[nodiscard]] std::string describe() const;

 private:
  struct Folder;
  std::filesystem::path state_;
  std::shared_ptr<Folder> folder_;
  std::string host_;
  std::uint16_t port_ = 0;
};

/// Sets what every socket of ours has: no linger, quick reconnection, IPv6, and TCP keepalives that
/// notice a dead peer within 90 s.
void prepare_socket(zmq::socket_t& socket);

}  // namespace driftd
