// Declares commands and their flags. CLI11 does the parsing, and is slow to compile, so only
// command_line.cc includes it.
#ifndef RVSM_CLI_COMMAND_LINE_H_
#define RVSM_CLI_COMMAND_LINE_H_

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/status.h"

namespace rvsm::cli {

// What commands that call a server read from the environment.
inline constexpr std::array<std::string_view, 4> kClientVariables = {
    "RVSM_SERVER", "RVSM_TOKEN", "RVSM_TOKEN_FILE", "RVSM_TLS_CA"};

struct Flag {
  // A name without dashes is positional. A bool takes no value, and a list one each time.
  std::string name;
  std::variant<std::string*, bool*, int*, double*, std::optional<double>*,
               std::vector<std::string>*>
      target;
  std::string value_name;
  std::string help;
  bool required = false;
  std::string unless;  // Another flag, with which it is not required.
};

struct Command {
  std::string name;
  std::string summary;
  std::string example;
  std::vector<Flag> flags;            // Their targets hold the defaults.
  std::function<absl::Status()> run;  // Owns those targets.
  // Flags that the environment and a config file can give too. "--config" is among them.
  std::vector<Flag> settings;
  std::function<void(const absl::Status&)> report;  // Of a failure, in place of the usual line.
  std::function<int()> exit_code;  // After it has run without failing. 0 if there is none.
};

// Returns the exit code: 0, 1 for a command that failed, 2 for a wrong command line, or the
// command's own.
int RunCommandLine(int argc, char** argv, const std::vector<Command>& commands);

Command ServeCommand();
Command HealthCommand();
Command IngestCommand();
Command BatchesCommand();
Command CorrectCommand();
Command RetractCommand();
Command SaveCommand();
Command MergeCommand();
Command ZoneCommand();
Command AddClassCommand();
Command ViewCommand();
Command ObjectsCommand();
Command QueryCommand();
Command ExportCommand();
Command GridCommand();
Command CostmapCommand();
Command PathCommand();
Command RaycastCommand();
Command ClearanceCommand();
Command WatchCommand();
Command InfoCommand();
Command DeleteCommand();
Command BackupCommand();
Command RestoreCommand();
Command CheckCommand();
Command SalvageCommand();
Command TokenCommand();
Command EvalCommand();
Command CalibrateCommand();
Command DemoCommand();

}  // namespace rvsm::cli

#endif  // RVSM_CLI_COMMAND_LINE_H_
