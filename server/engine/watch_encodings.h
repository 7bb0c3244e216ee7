// Tiles as the watch stream carries them, encoded once for all watchers.
#ifndef RVSM_SERVER_ENGINE_WATCH_ENCODINGS_H_
#define RVSM_SERVER_ENGINE_WATCH_ENCODINGS_H_

#include "core/evidence/tile_evidence.h"
#include "server/tables/map.h"
#include "server/tables/tile_cache.h"

namespace rvsm {

// Thread-safe. Watchers that ask for the same tile at once wait for the first to encode it.
class WatchEncodings {
 public:
  struct Encoded {
    size_t MemoryBytes() const { return sizeof(Encoded) + bytes.capacity(); }

    uint64_t source = 0;  // A hash of what it was made from, which costs far less than making it.
    std::string bytes;
    uint64_t digest = 0;
  };
  using Result = absl::StatusOr<std::shared_ptr<const Encoded>>;

  explicit WatchEncodings(size_t bytes)
      : occupancy_(bytes / 4), format_1_occupancy_(bytes / 4), surfaces_(bytes / 2) {}

  // Both give no bytes for null. `encoding` is the newest that the watcher reads.
  Result Occupancy(const TileAddress& address, const OccupancyGrid* grid, uint32_t encoding);
  Result Surface(const Map& map, const TileKey& tile, const SharedEvidence& evidence);
  // How many it has made.
  uint64_t count() const { return count_; }

 private:
  std::atomic<uint64_t> count_ = 0;
  TileCache<Encoded> occupancy_, format_1_occupancy_, surfaces_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_WATCH_ENCODINGS_H_
