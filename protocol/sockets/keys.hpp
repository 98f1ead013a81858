#pragma once

#include <filesystem>
#include <string>

// CURVE keys, in ZeroMQ's Z85 text. Failures are std::runtime_errors that name the file.
namespace driftd {

struct KeyPair {
  std::string public_key;
  std::string secret_key;
};

KeyPair new_key_pair();

/// From a file that holds the secret key alone. One that other users may read is refused.
KeyPair read_key_pair(const std::filesystem::path& secret_key_file);

}  // namespace driftd
