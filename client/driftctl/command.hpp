#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}

namespace driftd::ctl {

/// One command of driftctl. It keeps CLI11, which is slow to compile, in a single source.
class Command {
 public:
  /// The program itself.
  Command(const std::string& name, const std::string& description);

  Command add(const std::string& name, const std::string& description);

  /// Each ties an option ("--name") or a positional argument ("NAME") to a variable, which must
  /// outlive the parse: see keep(). `value` names the option's value in the help.
  template <class Target>
  Command& option(const std::string& name, Target& target, const std::string& value,
                  const std::string& help);
  template <class Target>
  Command& required(const std::string& name, Target& target, const std::string& value,
                    const std::string& help);
  Command& flag(const std::string& name, bool& target, const std::string& help);
  /// Shown at the end of the help.
  Command& footer(const std::string& text);

  /// Makes an object that lives as long as the program.
  template <class Arguments>
  Arguments& keep() {
    auto arguments = std::make_shared<Arguments>();
    program_->kept.push_back(arguments);
    return *arguments;
  }

  /// What the command does if none of its own commands is given. It returns the exit status.
  void does(std::function<int()> action);

  /// Parses, acts, and returns the exit status: 2 for a wrong command line.
  int run(int argc, char** argv);

  /// The help of every command as a manual page, and a completion script for bash.
  [[nodiscard]] std::string manual_page() const;
  [[nodiscard]] std::string bash_completion() const;

 private:
  struct Program {
    std::shared_ptr<CLI::App> root;
    std::vector<std::shared_ptr<void>> kept;
    std::vector<std::pair<CLI::App*, std::function<int()>>> actions;
  };
  Command(Program* program, CLI::App* app) : program_(program), app_(app) {}

  std::shared_ptr<Program> owned_;
  Program* program_;
  CLI::App* app_;
};

}  // namespace driftd::ctl
