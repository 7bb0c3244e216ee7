// The flags that say what a distance is measured to.
#ifndef RVSM_CLI_QUERIES_DISTANCE_FLAGS_H_
#define RVSM_CLI_QUERIES_DISTANCE_FLAGS_H_

#include "cli/shared_flags.h"

namespace rvsm::cli {

struct DistanceFlags {
  std::optional<double> max_distance_m, min_height_m;
  std::string only, without, unknown;

  // `others`, followed by all these flags, or by the two that a costmap takes.
  std::vector<Flag> With(std::vector<Flag> others);
  std::vector<Flag> WithPlanar(std::vector<Flag> others);

  absl::StatusOr<DistanceOptions> Parse(const MapSpec& spec) const;
  // Refuses the flags for a command that gives no distances. `needed` says what would make it.
  absl::Status CheckUnused(const char* needed) const;
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_QUERIES_DISTANCE_FLAGS_H_
