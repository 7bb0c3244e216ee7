// The text of --help. CLI11's own layout differs between its versions, and since 2.5 it breaks an
// example across lines.
#ifndef RVSM_CLI_HELP_H_
#define RVSM_CLI_HELP_H_

#include <string>
#include <vector>

#include "cli/command_line.h"

namespace rvsm::cli {

std::string ProgramHelp(const std::vector<Command>& commands);

// Shows what the flags' targets hold as their defaults, so call it before they are parsed.
std::string CommandHelp(const Command& command);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_HELP_H_
