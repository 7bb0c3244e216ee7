// One request's way to a map's tiles, wherever they are.
#ifndef RVSM_SERVER_ENGINE_TILE_READER_H_
#define RVSM_SERVER_ENGINE_TILE_READER_H_

#include <memory>
#include <optional>
#include <vector>

#include "core/evidence/tile_evidence.h"
#include "core/space/region.h"
#include "core/submap/submap.h"
#include "rvsm/answers.h"
#include "server/state/training_queue.h"

namespace rvsm {

// A tile that cannot be reached is an error, never an empty one. Not thread-safe.
class TileReader {
 public:
  struct Model {
    std::shared_ptr<const Submap> submap;  // Null if there is none.
    std::optional<double> waited_s;        // Set if it lags the evidence.
  };

  virtual ~TileReader() = default;

  // Says that these points are about to be queried, so that their tiles can be fetched together.
  virtual absl::Status Expect(std::span<const Eigen::Vector3d> /*points*/,
                              const Fields& /*fields*/) {
    return absl::OkStatus();
  }

  virtual absl::StatusOr<Model> ModelOf(const TileKey& tile) = 0;
  // Null if it has none.
  virtual absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(const TileKey& tile) = 0;
  virtual absl::StatusOr<TileEvidence> EvidenceOf(const TileKey& tile) = 0;
  // In order of x, y and z. Refuses more than kMaxSurfaceTiles.
  virtual absl::StatusOr<std::vector<TileKey>> WithPoints(const TileRange& range) = 0;

  // Sets the tiles of interest. Those it did not cover before count as changed.
  virtual void Watch(const TileRange& range) = 0;
  // The tiles that may have changed since the last call. It waits briefly for some.
  virtual absl::StatusOr<std::vector<TileKey>> TakeChanges() = 0;
  virtual TrainingQueue::Backlog WatchedBacklog() const = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_TILE_READER_H_
