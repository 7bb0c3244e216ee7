// Verifies a data folder that no server has open, without changing it.
#ifndef RVSM_SERVER_ENGINE_STORE_CHECK_H_
#define RVSM_SERVER_ENGINE_STORE_CHECK_H_

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace rvsm {

struct StoreReport {
  uint64_t maps = 0, batches = 0, revisable_batches = 0, evidence_tiles = 0;
  std::vector<std::string> damage;  // The first fault found in each part.
  std::string submap_damage;        // Which a server repairs by itself.
};

// Fails only if the folder cannot be examined.
absl::StatusOr<StoreReport> CheckStore(const std::filesystem::path& data);

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_STORE_CHECK_H_
