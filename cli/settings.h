// Gives flags their values from the environment and from a config file.
#ifndef RVSM_CLI_SETTINGS_H_
#define RVSM_CLI_SETTINGS_H_

#include <set>

#include "cli/command_line.h"

namespace rvsm::cli {

// The one of `names` that `typed` looks like a slip for, or nothing.
std::string NearestName(const std::string& typed, const std::vector<std::string>& names);

// Sets those of `settings` that are not among the flags `given`: from their variables, or else from
// the file that the setting "--config" names.
absl::Status ApplySettings(const std::vector<Flag>& settings, std::set<std::string> given);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_SETTINGS_H_
