// Verifies a data folder for a command.
#ifndef RVSM_CLI_STORES_CHECK_H_
#define RVSM_CLI_STORES_CHECK_H_

#include <filesystem>

#include "absl/status/status.h"

namespace rvsm::cli {

// Prints what it finds. Damage is DATA_LOSS, unless it is to submaps alone and `submaps_matter` is
// false.
absl::Status CheckAndReport(const std::filesystem::path& data, bool submaps_matter);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_STORES_CHECK_H_
