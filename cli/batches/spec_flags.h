// The flags that give a new map its classes and settings.
#ifndef RVSM_CLI_BATCHES_SPEC_FLAGS_H_
#define RVSM_CLI_BATCHES_SPEC_FLAGS_H_

#include <optional>
#include <string>
#include <vector>

#include "cli/shared_flags.h"
#include "readers/tables/class_file.h"

namespace rvsm::cli {

struct SpecFlags {
  std::string classes;
  std::optional<double> tile_size_m, voxel_size_m, min_range_m, max_range_m, free_range_m,
      clock_tolerance_s;

  // --classes, `others`, and then the settings.
  std::vector<Flag> With(std::vector<Flag> others);
  // What the flags leave out is taken from the existing map, so only a real conflict is refused.
  absl::StatusOr<ClassTable> TableFor(const Client& client, const std::string& map) const;
  // Refuses a setting that was given, and that the map does not have.
  absl::Status CheckAgainst(const MapSpec& existing) const;
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_BATCHES_SPEC_FLAGS_H_
