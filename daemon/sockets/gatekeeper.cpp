#include "daemon/sockets/gatekeeper.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "daemon/support/log.hpp"
#include "protocol/sockets/keys.hpp"

namespace driftd {
namespace {

namespace fs = std::filesystem;

constexpr std::array channels{Channel::ingest, Channel::one_way, Channel::publish,
                              Channel::control};
constexpr Names<Gatekeeper::Right, 2> domain_names{
    {{Gatekeeper::Right::send, "send"}, {Gatekeeper::Right::read, "read"}}};

}  // namespace

Gatekeeper::Gatekeeper(boost::asio::io_context& loop, zmq::context_t& context,
                       const Configuration& configuration, Counters& counters)
    : loop_(loop),
      counters_(counters),
      local_(socket_folder_for(configuration.state)),
      inner_(socket_folder_for(configuration.state) / "inner"),
      group_access_(configuration.group_access),
      tcp_(configuration.tcp),
      authenticator_(loop, context, zmq::socket_type::rep) {
  if (!tcp_.address.empty() && !tcp_.secret_key_file.empty()) {
    secret_key_ = read_key_pair(tcp_.secret_key_file).secret_key;
  }
  // Either folder then serves as a client's --state.
  if (const fs::path folder = socket_folder_for(configuration.state);
      folder != configuration.state) {
    std::error_code exists;
    fs::create_directory_symlink(configuration.state / "store", folder / "store", exists);
    for (const Channel channel : channels) {
      fs::create_symlink(local_.file(channel), Endpoints(configuration.state).file(channel),
                         exists);
    }
  }
  // ZeroMQ asks this address about every CURVE handshake (RFC 27).
  authenticator_.socket().bind("inproc://zeromq.zap.01");
  authenticator_.receive([this](AsyncSocket::Parts request) { authenticate(std::move(request)); });
}

Gatekeeper::~Gatekeeper() {
  remove_files();
}

void Gatekeeper::remove_files() const {
  std::error_code ignored;
  for (const Channel channel : channels) fs::remove(local_.file(channel), ignored);
  fs::remove(inner_.file(Channel::one_way), ignored);
  fs::remove(inner_.file(Channel::one_way).parent_path(), ignored);
}

void Gatekeeper::open(zmq::socket_t& socket, Channel channel) {
  std::string address = local_.address(channel);
  try {
    if (channel == Channel::one_way) {
      fs::create_directory(inner_.file(channel).parent_path());
      socket.bind(inner_.address(channel));
      relay_.emplace(loop_, address, inner_.address(channel));
    } else {
      socket.bind(address);
    }
    // The daemon's umask has kept the file closed until now.
    const auto owner = fs::perms::owner_read | fs::perms::owner_write;
    const auto group = fs::perms::group_read | fs::perms::group_write;
    fs::permissions(local_.file(channel), group_access_ ? owner | group : owner);
    if (tcp_.address.empty()) return;
    // Each bind keeps the options of its moment, so these hold for TCP alone.
    if (!secret_key_.empty()) {
      const bool sends = channel == Channel::ingest || channel == Channel::one_way;
      socket.set(zmq::sockopt::zap_domain,
                 name_of(domain_names, sends ? Right::send : Right::read));
      socket.set(zmq::sockopt::curve_server, 1);
      socket.set(zmq::sockopt::curve_secretkey, secret_key_);
    }
    socket.set(zmq::sockopt::ipv6, static_cast<int>(tcp_.address.find(':') != std::string::npos));
    address = Endpoints(tcp_.address, static_cast<std::uint16_t>(tcp_.port)).address(channel);
    socket.bind(address);
  } catch (const zmq::error_t& error) {
    fail(Fault::bad_setting, "cannot listen on ", address, ": ", error.what());
  }
}

void Gatekeeper::set_keys(const TcpSettings& tcp) {
  tcp_.send_keys = tcp.send_keys;
  tcp_.read_keys = tcp.read_keys;
  tcp_.control_keys = tcp.control_keys;
}

bool Gatekeeper::lists(const std::string& key, Right right) const {
  const auto in = [&](const std::vector<std::string>& keys) {
    return std::ranges::count(keys, key) > 0;
  };
  if (right == Right::send) return in(tcp_.send_keys);
  return in(tcp_.control_keys) || (right == Right::read && in(tcp_.read_keys));
}

bool Gatekeeper::allows(zmq::message_t& part, Right right) const {
  if (secret_key_.empty()) return true;
  // The authenticator names every peer that came through CURVE. A peer can offer a property of the
  // same name, but the authenticator's comes first.
  const char* key = zmq_msg_gets(part.handle(), "User-Id");
  return key == nullptr || lists(key, right);
}

void Gatekeeper::authenticate(AsyncSocket::Parts request) {
  // The parts are the version, an id, the domain, the address, an identity, the mechanism, the key.
  constexpr std::size_t key_bytes = 32;
  std::array<char, 41> key{};
  if (request.size() == 7 && request[6].size() == key_bytes) {
    zmq_z85_encode(key.data(), request[6].data<std::uint8_t>(), key_bytes);
  }
  const std::string domain = request[2].to_string();
  const bool allowed = lists(key.data(), domain == "send" ? Right::send : Right::read);
  if (!allowed && std::has_single_bit(counters_.add(Count::keys_refused))) {
    log::warning("key ", key.data(), " from ", request[3].to_string(), " is not allowed to ",
                 domain);
  }
  AsyncSocket::Parts reply;
  for (const std::string_view part :
       {std::string_view("1.0"), request[1].to_string_view(),
        std::string_view(allowed ? "200" : "400"), std::string_view(),
        std::string_view(allowed ? key.data() : ""), std::string_view()}) {
    reply.emplace_back(part);
  }
  authenticator_.send(std::move(reply));
}

}  // namespace driftd
