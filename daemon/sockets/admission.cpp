#include "daemon/sockets/admission.hpp"

#include <dlfcn.h>
#include <netinet/in.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <atomic>
#include <bit>
#include <cerrno>

#include "daemon/support/log.hpp"
#include "protocol/sockets/endpoints.hpp"

namespace driftd {
namespace {

// Of the limit on open files.
constexpr double subscribers_share = 0.6;
constexpr double others_share = 0.8;
constexpr double senders_share = 0.92;

std::atomic<const Admission*> admission = nullptr;

double share_for(int listener, std::uint32_t first_port) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  ::getsockname(listener, reinterpret_cast<sockaddr*>(&address), &size);
  const auto is = [&](Channel channel) {
    if (address.ss_family == AF_UNIX) {
      return std::string_view(reinterpret_cast<sockaddr_un&>(address).sun_path)
          .ends_with(Endpoints("/").file(channel).native());
    }
    // The port has the same place in an address of IPv6.
    return ntohs(reinterpret_cast<sockaddr_in&>(address).sin_port) ==
           first_port + static_cast<unsigned>(channel);
  };
  if (is(Channel::publish)) return subscribers_share;
  return is(Channel::ingest) || is(Channel::one_way) ? senders_share : others_share;
}

}  // namespace

Admission::Admission(Counters& counters, std::uint32_t first_port)
    : counters_(counters), first_port_(first_port) {
  rlimit files{};
  ::getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = std::max(files.rlim_cur, std::min<rlim_t>(files.rlim_max, 65536));
  ::setrlimit(RLIMIT_NOFILE, &files);
  admission = this;
}

Admission::~Admission() {
  admission = nullptr;
}

// A new descriptor has the lowest free number, so all below it are in use.
bool Admission::admits(int listener, int connection) const {
  rlimit files{};
  ::getrlimit(RLIMIT_NOFILE, &files);
  const double used = connection / static_cast<double>(files.rlim_cur);
  if (used < subscribers_share || used < share_for(listener, first_port_)) return true;
  if (std::has_single_bit(counters_.add(Count::connections_refused))) {
    log::warning("a connection is turned away: ", connection, " of ", files.rlim_cur,
                 " files are open; close some clients, or raise LimitNOFILE");
  }
  return false;
}

}  // namespace driftd

// libzmq has no limit on connections, and aborts when it cannot accept one. So these two stand in
// for the C library's, for it and for Asio. Both take ECONNABORTED for a peer that has left.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the library's are reserved.
extern "C" int accept4(int listener, sockaddr* address, socklen_t* size, int flags) {
  static const auto usual = reinterpret_cast<decltype(&accept4)>(::dlsym(RTLD_NEXT, "accept4"));
  const int connection = usual(listener, address, size, flags);
  const driftd::Admission* gate = driftd::admission;
  if (connection < 0 || gate == nullptr || gate->admits(listener, connection)) return connection;
  ::close(connection);
  errno = ECONNABORTED;
  return -1;
}

extern "C" int accept(int listener, sockaddr* address, socklen_t* size) {
  return accept4(listener, address, size, SOCK_CLOEXEC);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
