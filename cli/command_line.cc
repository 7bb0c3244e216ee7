#include "cli/command_line.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <iostream>

namespace rvsm::cli {
namespace {

template <typename T>
void AddFlag(CLI::App& app, const Flag& flag, T* target) {
  if constexpr (std::is_same_v<T, bool>) {
    app.add_flag(flag.name, *target, flag.help);
  } else {
    CLI::Option* option = app.add_option(flag.name, *target, flag.help);
    option->type_name(flag.value_name)->required(flag.required);
    // As from an unset shell variable. Taken for "not given", it would switch off --tokens or widen
    // a retraction.
    option->check(
        [](const std::string& value) { return value.empty() ? "the value is empty" : ""; });
    if constexpr (std::is_same_v<T, std::vector<std::string>>) {
      option->allow_extra_args(false);
    } else if constexpr (!std::is_same_v<T, std::optional<double>>) {
      if (!flag.required) option->capture_default_str();
    }
  }
}

}  // namespace

int RunCommandLine(int argc, char** argv, const std::vector<Command>& commands) {
  CLI::App app(
      "A semantic map for robots: labelled scans in, class probabilities and free space out.",
      "rvsm");
  app.set_version_flag("--version", "rvsm " RVSM_VERSION);
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(38);
  for (const Command& command : commands) {
    CLI::App& parser = *app.add_subcommand(command.name, command.summary);
    parser.footer("Example:\n  " + command.example);
    for (const Flag& flag : command.flags) {
      std::visit([&](auto* target) { AddFlag(parser, flag, target); }, flag.target);
    }
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  for (const Command& command : commands) {
    if (!app.got_subcommand(command.name)) continue;
    const absl::Status status = command.run();
    if (!status.ok()) std::cerr << "rvsm " << command.name << ": " << status.message() << "\n";
    return status.ok() ? 0 : 1;
  }
  std::cerr << app.help();
  return 2;
}

}  // namespace rvsm::cli
