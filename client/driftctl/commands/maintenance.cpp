// The commands of whoever looks after the installation.
#include "storage/store/maintenance.hpp"

#include <fcntl.h>

#include <iostream>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/terminal.hpp"
#include "storage/io/file.hpp"

namespace driftd::ctl {
namespace {

int verify(const std::filesystem::path& state) {
  const Verification verification = verify_store(Store(state, Store::Access::read));
  for (const std::string& damage : verification.damage) std::cout << printable(damage) << '\n';
  std::cout << verification.records << " records and " << verification.values << " values checked, "
            << verification.damage.size() << " damaged\n";
  return verification.damage.empty() ? 0 : 1;
}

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

void add_maintenance(Command& program, const Globals& globals) {
  auto& path = program.keep<std::string>();
  program.add("verify", "Check the store against its checksums; the daemon may be running")
      .does([&] { return verify(globals.state_folder()); });

  program.add("backup", "Copy the store as it is at one moment; the daemon may be acquiring")
      .required("DIR", path, "", "A new folder, which driftd can use as its --state")
      .does([&] {
        back_up_store(Store(globals.state_folder(), Store::Access::read), path);
        return verify(path);
      });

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
