// Copies what can be trusted of a damaged data folder into a new one.
#ifndef RVSM_SERVER_ENGINE_SALVAGE_H_
#define RVSM_SERVER_ENGINE_SALVAGE_H_

#include <Eigen/Geometry>
#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace rvsm {

struct SalvageReport {
  struct OfMap {
    std::string name;
    uint64_t kept_tiles = 0;
    uint64_t dropped_tiles = 0;   // They could be read, but may depend on what could not.
    Eigen::AlignedBox3d dropped;  // Around those, in metres.
    uint64_t lost_batches = 0;    // Since the last checkpoint. They can be sent again.
  };
  std::vector<OfMap> maps;
  uint64_t evidence_gaps = 0, receipt_gaps = 0;  // Runs of records that could not be read.
  bool lost_writes = false;  // So some of the latest batches are gone, and it cannot tell which.
};

// `damaged` is not changed. A tile that is left out is unknown. So are those above and below it,
// since a floor without the obstacle over it would read as clear. All that was in a checkpoint is
// settled in the copy.
absl::StatusOr<SalvageReport> Salvage(const std::filesystem::path& damaged,
                                      const std::filesystem::path& copy);

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_SALVAGE_H_
