// The commands of whoever looks after the installation.
#include <fcntl.h>

#include <iostream>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/terminal.hpp"
#include "storage/io/file.hpp"

namespace driftd::ctl {
namespace {

int make_key(const std::string& path) {
  const KeyPair keys = new_key_pair();
  const File file(path, O_WRONLY | O_CREAT | O_EXCL);
  file.write_at(0, keys.secret_key + '\n');
  file.sync();
  tell("", "the secret key is in " + path + "; the public key follows");
  std::cout << keys.public_key << '\n';
  return 0;
}

}  // namespace

void add_maintenance(Command& program) {
  auto& path = program.keep<std::string>();
  auto& show = program.keep<bool>();
  program.add("keygen", "Make a CURVE key pair for TCP, and print the public key")
      .required("FILE", path, "", "A new file for the secret key")
      .flag("--show", show, "Print the public key of an existing FILE instead")
      .does([&] {
        if (!show) return make_key(path);
        std::cout << read_key_pair(path).public_key << '\n';
        return 0;
      });

  program.add("manual", "Print this program's manual page, in roff").does([&program] {
    std::cout << program.manual_page();
    return 0;
  });
  program.add("completion", "Print a completion script for bash").does([&program] {
    std::cout << program.bash_completion();
    return 0;
  });
}

}  // namespace driftd::ctl
