#include "protocol/sockets/keys.hpp"

#include <zmq.h>

#include <array>
#include <fstream>
#include <stdexcept>

namespace driftd {
namespace {

using KeyText = std::array<char, 41>;

}  // namespace

KeyPair new_key_pair() {
  KeyText public_key{};
  KeyText secret_key{};
  if (zmq_curve_keypair(public_key.data(), secret_key.data()) != 0) {
    throw std::runtime_error("this ZeroMQ library was built without CURVE");
  }
  return {public_key.data(), secret_key.data()};
}

KeyPair read_key_pair(const std::filesystem::path& secret_key_file) {
  namespace fs = std::filesystem;
  const std::string name = secret_key_file.string();
  std::string secret_key;
  if (!(std::ifstream(secret_key_file) >> secret_key)) {
    throw std::runtime_error(name + ": the secret key cannot be read");
  }
  if ((fs::status(secret_key_file).permissions() & fs::perms::others_read) != fs::perms::none) {
    throw std::runtime_error(name + ": other users may read this secret key; run chmod o-r on it");
  }
  KeyText public_key{};
  if (secret_key.size() != 40 || zmq_curve_public(public_key.data(), secret_key.c_str()) != 0) {
    throw std::runtime_error(name + ": not a secret key; make one with 'driftctl keygen'");
  }
  return {public_key.data(), secret_key};
}

}  // namespace driftd
