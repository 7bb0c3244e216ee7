// A whole map in this process, with no server or disk. docs/mapper.md shows it in use.
#ifndef RVSM_MAPPER_H_
#define RVSM_MAPPER_H_

#include <Eigen/Core>
#include <functional>
#include <memory>
#include <span>
#include "absl/status/statusor.h"
#include "rvsm/alignment.h"
#include "rvsm/answers.h"
#include "rvsm/batch.h"
#include "rvsm/distance.h"
#include "rvsm/grid.h"
#include "rvsm/map_info.h"
#include "rvsm/map_spec.h"
#include "rvsm/mesh.h"
#include "rvsm/objects.h"
#include "rvsm/planning.h"
#include "rvsm/surface.h"
#include "rvsm/zones.h"

namespace rvsm {

class MemoryTiles;
struct MapperAccess;

struct MapperOptions {
  // Lets Add share a large batch with a thread that lasts as long as the call. The map is the same.
  bool second_thread = false;
};

// Given the same batches, it gives a server's answers once both are trained. It keeps the whole map
// in memory, but for the unchanged tiles of a file that it was opened from (rvsm/map_file.h).
// Thread-safe: queries run side by side, and Train holds nothing up while it trains a tile. A
// function that is given to one method must not call another.
class Mapper {
 public:
  // Called now and then during long work or a wait, which ends with its first error.
  using CancelCheck = std::function<absl::Status()>;

  // The spec's name may be empty.
  static absl::StatusOr<Mapper> Create(const MapSpec& spec, const MapperOptions& options = {});
  Mapper(Mapper&& other) noexcept;
  Mapper& operator=(Mapper&& other) noexcept;
  ~Mapper();

  // Occupancy has the batch when this returns, and classes after the next Train. A batch that is
  // refused changes nothing, and one that is added again counts once.
  absl::StatusOr<BatchOutcome> Add(const Batch& batch, const CancelCheck& check = absl::OkStatus);

  // Trains the tiles that batches have changed, those that have waited longest first. `check` is
  // called before each. After its error, the next Train goes on with the rest.
  absl::Status Train(const CancelCheck& check = absl::OkStatus);

  // Forgets the tiles outside the box, which bounds the memory on a long drive. It also forgets
  // which batches it has had, so one that is added again counts twice.
  absl::Status KeepOnly(const Eigen::AlignedBox3d& box);

  // As in rvsm::Client.
  absl::Status AddClass(const SemanticClass& added);
  absl::Status SetCalibration(const Calibration& calibration);
  absl::Status SetZone(const Zone& zone);
  absl::Status RemoveZone(const std::string& name);
  std::vector<Zone> ListZones() const;

  MapInfo Describe() const;

  // These are the queries of rvsm::Client, and have the same limits. Their freshness counts the
  // tiles that wait for Train.
  absl::StatusOr<Answers> Query(std::span<const Eigen::Vector3d> points, const Fields& fields = {},
                                const CancelCheck& check = absl::OkStatus) const;
  // These three call `receive` at least once, and stop at its first error.
  absl::Status QueryGrid(const GridQuery& query,
                         const std::function<absl::Status(const GridChunk&)>& receive,
                         const CancelCheck& check = absl::OkStatus) const;
  absl::Status QuerySurface(const SurfaceQuery& query,
                            const std::function<absl::Status(const SurfaceChunk&)>& receive,
                            const CancelCheck& check = absl::OkStatus) const;
  absl::Status QueryMesh(const MeshQuery& query,
                         const std::function<absl::Status(const MeshChunk&)>& receive,
                         const CancelCheck& check = absl::OkStatus) const;
  absl::StatusOr<Costmap> GetCostmap(const CostmapQuery& query,
                                     const CancelCheck& check = absl::OkStatus) const;
  absl::StatusOr<PathCheck> CheckPath(const PathQuery& query,
                                      const CancelCheck& check = absl::OkStatus) const;
  absl::StatusOr<RayHits> CastRays(std::span<const Ray> rays, double max_range_m,
                                   const CancelCheck& check = absl::OkStatus) const;
  absl::StatusOr<Distances> QueryDistances(std::span<const Eigen::Vector3d> points,
                                           const DistanceOptions& options = {},
                                           const CancelCheck& check = absl::OkStatus) const;
  absl::StatusOr<DistanceGrid> QueryDistanceGrid(const DistanceGridQuery& query,
                                                 const CancelCheck& check = absl::OkStatus) const;
  absl::StatusOr<Clearances> CheckTrajectories(std::span<const Trajectory> trajectories,
                                               const DistanceOptions& options = {},
                                               const CancelCheck& check = absl::OkStatus) const;
  absl::StatusOr<Objects> FindObjects(const ObjectQuery& query,
                                      const CancelCheck& check = absl::OkStatus) const;
  absl::StatusOr<Alignment> Align(const AlignQuery& query,
                                  const CancelCheck& check = absl::OkStatus) const;

  // Takes a costmap from elsewhere, such as a fleet's server, and holds its free cells against what
  // was seen here. Those that this contradicts become blocked or unknown.
  absl::Status Recheck(Costmap& costmap, const Traversal& traversal) const;

 private:
  friend MemoryTiles;
  friend MapperAccess;
  struct Parts;
  explicit Mapper(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace rvsm

#endif  // RVSM_MAPPER_H_
