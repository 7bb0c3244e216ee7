#include "cli/command_line.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <iostream>
#include <span>

#include "cli/help.h"
#include "cli/settings.h"

namespace rvsm::cli {
namespace {

template <typename T>
void AddFlag(CLI::App& app, const Flag& flag, T* target) {
  if constexpr (std::is_same_v<T, bool>) {
    app.add_flag(flag.name, *target);
  } else {
    CLI::Option* option = app.add_option(flag.name, *target);
    option->type_name(flag.value_name)->required(flag.required && flag.unless.empty());
    // As from an unset shell variable. Taken for "not given", it would switch off --tokens or widen
    // a retraction.
    option->check(
        [](const std::string& value) { return value.empty() ? "the value is empty" : ""; });
    if constexpr (std::is_same_v<T, std::vector<std::string>>) option->allow_extra_args(false);
  }
}

void SetHelp(CLI::App& app, std::string text) {
  app.formatter_fn([text = std::move(text)](const CLI::App*, const std::string&,
                                            CLI::AppFormatMode) { return text; });
}

// Of the first word that is like a command or a flag, but is none.
std::string Suggestion(std::span<char*> words, const std::vector<Command>& commands) {
  if (words.empty()) return "";
  std::vector<std::string> names;
  const auto command = std::ranges::find(commands, words[0], &Command::name);
  if (command == commands.end()) {
    for (const Command& one : commands) names.push_back(one.name);
    words = words.first(1);
  } else {
    for (const Flag& flag : command->flags) names.push_back(flag.name);
  }
  for (std::string word : words) {
    word = word.substr(0, word.find('='));
    if (word.size() < 3 || word.starts_with("--") == (command == commands.end())) continue;
    if (const std::string near = NearestName(word, names); !near.empty() && near != word)
      return "there is no " + word + "; did you mean " + near + "?";
  }
  return "";
}

int Run(const Command& command, const CLI::App& parser) {
  std::set<std::string> given;
  for (const Flag& flag : command.flags) {
    if (parser.count(flag.name) > 0) given.insert(flag.name);
  }
  for (const Flag& flag : command.flags) {
    if (flag.unless.empty() || given.contains(flag.name) || given.contains(flag.unless)) continue;
    std::cerr << flag.name << " is required, or else " << flag.unless
              << "\nRun with --help for more information.\n";
    return 2;
  }
  absl::Status status =
      command.settings.empty() ? absl::OkStatus() : ApplySettings(command.settings, given);
  if (status.ok()) status = command.run();
  if (status.ok()) return command.exit_code ? command.exit_code() : 0;
  if (command.report) {
    command.report(status);
  } else {
    std::cerr << "rvsm " << command.name << ": " << status.message() << "\n";
  }
  return 1;
}

}  // namespace

int RunCommandLine(int argc, char** argv, const std::vector<Command>& commands) {
  CLI::App app("", "rvsm");
  SetHelp(app, ProgramHelp(commands));
  app.set_version_flag("--version", "rvsm " RVSM_VERSION);
  app.require_subcommand(0, 1);
  for (const Command& command : commands) {
    CLI::App& parser = *app.add_subcommand(command.name);
    // Setting up every command's flags would take a tenth of a short command's time.
    if (std::ranges::count(std::span(argv, argc), command.name) == 0) continue;
    SetHelp(parser, CommandHelp(command));
    for (const Flag& flag : command.flags) {
      std::visit([&](auto* target) { AddFlag(parser, flag, target); }, flag.target);
    }
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    const std::string suggestion = Suggestion(std::span(argv, argc).subspan(1), commands);
    if (error.get_exit_code() == 0 || suggestion.empty()) return app.exit(error) == 0 ? 0 : 2;
    std::cerr << "rvsm: " << suggestion << "\n";
    return 2;
  }
  for (const Command& command : commands) {
    if (app.got_subcommand(command.name)) return Run(command, *app.get_subcommand(command.name));
  }
  std::cerr << app.help();
  return 2;
}

}  // namespace rvsm::cli
