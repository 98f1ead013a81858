#include "client/driftctl/command.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cmath>
#include <iostream>

#include "acquisition/support/text.hpp"

namespace driftd::ctl {
namespace {

void assign(std::string& target, const std::string& text, const std::string& /*name*/) {
  target = text;
}

void assign(std::vector<std::string>& target, const std::string& text,
            const std::string& /*name*/) {
  target.push_back(text);
}

void assign(std::optional<double>& target, const std::string& text, const std::string& name) {
  target = parse_number(text);
  if (!target) throw CLI::ValidationError(name, "'" + text + "' is not a number");
}

void assign(std::optional<std::uint32_t>& target, const std::string& text,
            const std::string& name) {
  const double value = parse_number(text).value_or(-1);
  if (value < 0 || value > UINT32_MAX || value != std::round(value)) {
    throw CLI::ValidationError(name, "'" + text + "' is not a whole number of 0 or more");
  }
  target = static_cast<std::uint32_t>(value);
}

template <class Target>
CLI::Option* tie(CLI::App& app, const std::string& name, Target& target, const std::string& value,
                 const std::string& help) {
  const CLI::callback_t take = [&target, name](const CLI::results_t& texts) {
    for (const std::string& text : texts) assign(target, text, name);
    return true;
  };
  CLI::Option* option = app.add_option(name, take, help)->type_name(value);
  if constexpr (std::is_same_v<Target, std::vector<std::string>>) {
    option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    // An option takes one value each time that it is given, so that files may follow it.
    if (!name.starts_with('-')) option->expected(1, -1)->allow_extra_args();
  }
  return option;
}

std::string roff(const std::string& text) {
  std::string safe = "\\&";
  for (const char c : text) {
    if (c == '\\' || c == '-') safe += '\\';
    safe += c == '\\' ? 'e' : c;
    if (c == '\n') safe += "\\&";
  }
  return safe;
}

using Visit = std::function<void(const CLI::App&, const std::string& path)>;

// NOLINTNEXTLINE(misc-no-recursion): commands nest two deep.
void for_each_command(const CLI::App& app, const std::string& path, const Visit& visit) {
  visit(app, path);
  for (const CLI::App* inner : app.get_subcommands({})) {
    for_each_command(*inner, path + " " + inner->get_name(), visit);
  }
}

}  // namespace

Command::Command(const std::string& name, const std::string& description)
    : owned_(std::make_shared<Program>(Program{std::make_shared<CLI::App>(description, name)})),
      program_(owned_.get()),
      app_(program_->root.get()) {
  app_->set_version_flag("--version", name + " " DRIFTD_VERSION);
  // The options that choose a daemon may then follow the command too.
  app_->fallthrough()->require_subcommand(0, 1);
  app_->get_formatter()->column_width(32);
}

Command Command::add(const std::string& name, const std::string& description) {
  return {program_, app_->add_subcommand(name, description)};
}

template <class Target>
Command& Command::option(const std::string& name, Target& target, const std::string& value,
                         const std::string& help) {
  tie(*app_, name, target, value, help);
  return *this;
}

template <class Target>
Command& Command::required(const std::string& name, Target& target, const std::string& value,
                           const std::string& help) {
  tie(*app_, name, target, value, help)->required();
  return *this;
}

using Text = const std::string&;
template Command& Command::option(Text, std::string&, Text, Text);
template Command& Command::option(Text, std::vector<std::string>&, Text, Text);
template Command& Command::option(Text, std::optional<double>&, Text, Text);
template Command& Command::option(Text, std::optional<std::uint32_t>&, Text, Text);
template Command& Command::required(Text, std::string&, Text, Text);
template Command& Command::required(Text, std::vector<std::string>&, Text, Text);
template Command& Command::required(Text, std::optional<double>&, Text, Text);
template Command& Command::required(Text, std::optional<std::uint32_t>&, Text, Text);

Command& Command::flag(const std::string& name, bool& target, const std::string& help) {
  app_->add_flag_callback(
      name, [&target] { target = true; }, help);
  return *this;
}

Command& Command::footer(const std::string& text) {
  app_->footer(text);
  return *this;
}

void Command::does(std::function<int()> action) {
  program_->actions.emplace_back(app_, std::move(action));
}

int Command::run(int argc, char** argv) {
  try {
    app_->parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    const auto extras = app_->remaining();
    if (app_->get_subcommands().empty() && !app_->get_subcommands({}).empty() && !extras.empty() &&
        !extras.front().starts_with('-')) {
      std::cerr << "There is no command '" << printable(extras.front())
                << "'; --help lists them.\n";
      return 2;
    }
    return app_->exit(error) == 0 ? 0 : 2;
  }
  CLI::App* chosen = app_;
  while (!chosen->get_subcommands().empty()) chosen = chosen->get_subcommands().front();
  for (const auto& [app, action] : program_->actions) {
    if (app == chosen) return action();
  }
  std::cerr << app_->help();
  return 2;
}

std::string Command::manual_page() const {
  const CLI::App& root = *program_->root;
  std::string page = concat(".TH DRIFTCTL 1 \"\" \"driftd " DRIFTD_VERSION "\"\n.SH NAME\n",
                            root.get_name(), " \\- ", root.get_description(), "\n.SH COMMANDS\n");
  for_each_command(root, root.get_name(), [&](const CLI::App& app, const std::string& path) {
    page += concat(".SS ", path, "\n", roff(app.get_description()), "\n");
    for (const CLI::Option* option : app.get_options()) {
      if (option == app.get_help_ptr()) continue;
      page += concat(".TP\n.B ", roff(option->get_name() + " " + option->get_type_name()), "\n",
                     roff(option->get_description()), "\n");
    }
    if (!app.get_footer().empty()) page += concat(".PP\n", roff(app.get_footer()), "\n");
  });
  return page + ".SH SEE ALSO\n.BR driftd (8)\n";
}

std::string Command::bash_completion() const {
  const CLI::App& root = *program_->root;
  std::string cases;
  for_each_command(root, "", [&](const CLI::App& app, const std::string& path) {
    std::string words;
    for (const CLI::App* inner : app.get_subcommands({})) words += " " + inner->get_name();
    for (const CLI::Option* option : app.get_options()) {
      for (const std::string& name : option->get_lnames()) words += " --" + name;
    }
    // Later cases are more particular, and come first.
    cases = concat("    *\"", path, " \"*) words=\"", words, "\" ;;\n", cases);
  });
  return concat(
      "_driftctl() {\n  local words\n  case \" ${COMP_WORDS[*]:1:COMP_CWORD-1} \" in\n", cases,
      "  esac\n  mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"${COMP_WORDS[COMP_CWORD]}\")\n"
      "  [[ -n ${COMP_WORDS[COMP_CWORD]} || $words != \" --\"* ]] || COMPREPLY=()\n"
      "}\ncomplete -o default -F _driftctl driftctl\n");
}

}  // namespace driftd::ctl
