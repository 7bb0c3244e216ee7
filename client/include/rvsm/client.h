// The C++ SDK's connection to a server. docs/sdk.md shows it in use.
#ifndef RVSM_CLIENT_H_
#define RVSM_CLIENT_H_

#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "rvsm/answers.h"
#include "rvsm/batch.h"
#include "rvsm/client_options.h"
#include "rvsm/distance.h"
#include "rvsm/grid.h"
#include "rvsm/ingest_stream.h"
#include "rvsm/map_file.h"
#include "rvsm/map_info.h"
#include "rvsm/map_spec.h"
#include "rvsm/mesh.h"
#include "rvsm/planning.h"
#include "rvsm/revisions.h"
#include "rvsm/surface.h"

namespace rvsm {

struct Connection;

// Thread-safe. Copies share one connection, which is re-established when it breaks; calls made
// while it is down fail with UNAVAILABLE.
class Client {
 public:
  // `address` is HOST:PORT, or those of a cluster's nodes with commas between. A call that finds
  // one unavailable goes to the next, unless it has already passed on part of its answer.
  static absl::StatusOr<Client> Connect(const std::string& address = kDefaultServer,
                                        const ClientOptions& options = {},
                                        const std::stop_token& stop = {});

  // Succeeds again for the same spec, so every vehicle can call it on starting.
  absl::StatusOr<MapInfo> CreateMap(const MapSpec& spec, const CallOptions& options = {}) const;
  // Likewise, with the server's built-in class table of that name, such as "semantic-kitti".
  absl::StatusOr<MapInfo> CreateMapFromPreset(const std::string& map, const std::string& preset,
                                              const CallOptions& options = {}) const;
  absl::StatusOr<MapInfo> DescribeMap(const std::string& map,
                                      const CallOptions& options = {}) const;
  absl::StatusOr<std::vector<MapInfo>> ListMaps(const CallOptions& options = {}) const;
  absl::Status DeleteMap(const std::string& map, const CallOptions& options = {}) const;
  // The class gets the next index, and its labels teach it from the next batch on. Probabilities in
  // answers have one more column from then on. It succeeds again for the same class.
  absl::StatusOr<MapInfo> AddClass(const std::string& map, const SemanticClass& added,
                                   const CallOptions& options = {}) const;

  // Every class answer after the call is corrected by it. The default Calibration changes nothing.
  absl::Status SetCalibration(const std::string& map, const Calibration& calibration,
                              const CallOptions& options = {}) const;

  // Replaces any zone of the same name. Every query after the call has it.
  absl::Status SetZone(const std::string& map, const Zone& zone,
                       const CallOptions& options = {}) const;
  absl::Status RemoveZone(const std::string& map, const std::string& name,
                          const CallOptions& options = {}) const;
  absl::StatusOr<std::vector<Zone>> ListZones(const std::string& map,
                                              const CallOptions& options = {}) const;

  // Returns once the batch is on the server's disk. After an error it is safe to send it again.
  absl::StatusOr<Ack> Ingest(const std::string& map, const Batch& batch,
                             const CallOptions& options = {}) const;
  // For many batches: sends the next while the server works on the last.
  IngestStream OpenIngest(const std::string& map, const CallOptions& options = {}) const;
  // Returns once every batch and revision acknowledged so far is reflected in the submaps.
  absl::Status WaitUntilTrained(const std::string& map, const CallOptions& options = {}) const;

  // Of all sources if `source` is empty; in order of source, then of id.
  absl::StatusOr<std::vector<BatchInfo>> ListBatches(const std::string& map,
                                                     const std::string& source = "",
                                                     const TimeRange& times = {},
                                                     const CallOptions& options = {}) const;
  // These return once the change is on the server's disk; the map follows in the background. One
  // that the server refuses changes nothing, and it is safe to send one again.
  absl::StatusOr<RevisionCounts> CorrectPoses(const std::string& map, const Correction& correction,
                                              const CallOptions& options = {}) const;
  absl::StatusOr<RevisionCounts> RetractBatches(const std::string& map,
                                                const Retraction& retraction,
                                                const CallOptions& options = {}) const;

  // Points are in the map frame, and may be any number.
  absl::StatusOr<Answers> Query(const std::string& map, std::span<const Eigen::Vector3d> points,
                                const Fields& fields = {}, const CallOptions& options = {}) const;
  // The same for the points `origin` + each offset, which are half as many bytes to send.
  absl::StatusOr<Answers> QueryAround(const std::string& map, const Eigen::Vector3d& origin,
                                      std::span<const Eigen::Vector3f> offsets,
                                      const Fields& fields = {},
                                      const CallOptions& options = {}) const;
  // Calls `receive` at least once, and stops at its first error.
  absl::Status QueryGrid(const std::string& map, const GridQuery& query,
                         const std::function<absl::Status(const GridChunk&)>& receive,
                         const CallOptions& options = {}) const;
  // Likewise.
  absl::Status QuerySurface(const std::string& map, const SurfaceQuery& query,
                            const std::function<absl::Status(const SurfaceChunk&)>& receive,
                            const CallOptions& options = {}) const;
  // Likewise.
  absl::Status QueryMesh(const std::string& map, const MeshQuery& query,
                         const std::function<absl::Status(const MeshChunk&)>& receive,
                         const CallOptions& options = {}) const;

  absl::StatusOr<Costmap> GetCostmap(const std::string& map, const CostmapQuery& query,
                                     const CallOptions& options = {}) const;
  absl::StatusOr<PathCheck> CheckPath(const std::string& map, const PathQuery& query,
                                      const CallOptions& options = {}) const;
  absl::StatusOr<RayHits> CastRays(const std::string& map, std::span<const Ray> rays,
                                   double max_range_m, const CallOptions& options = {}) const;

  // Points are in the map frame, and may be any number.
  absl::StatusOr<Distances> QueryDistances(const std::string& map,
                                           std::span<const Eigen::Vector3d> points,
                                           const DistanceOptions& obstacles = {},
                                           const CallOptions& options = {}) const;
  absl::StatusOr<DistanceGrid> QueryDistanceGrid(const std::string& map,
                                                 const DistanceGridQuery& query,
                                                 const CallOptions& options = {}) const;
  absl::StatusOr<Clearances> CheckTrajectories(const std::string& map,
                                               std::span<const Trajectory> trajectories,
                                               const DistanceOptions& obstacles = {},
                                               const CallOptions& options = {}) const;

  absl::StatusOr<Objects> FindObjects(const std::string& map, const ObjectQuery& query,
                                      const CallOptions& options = {}) const;
  // FAILED_PRECONDITION if the points do not overlap the map, do not fit it, or could slide in it.
  absl::StatusOr<Alignment> Align(const std::string& map, const AlignQuery& query,
                                  const CallOptions& options = {}) const;

  // Waits until the map is trained, writes it as a map file, and returns that file's size.
  absl::StatusOr<uint64_t> SaveMapFile(const std::string& map, const std::filesystem::path& file,
                                       const SaveOptions& save = {},
                                       const CallOptions& options = {}) const;
  // Adds a map file to the map, which it creates if need be. The file's parts are batches: merged
  // again they count once, after an error it is safe to repeat, and they can be retracted.
  absl::StatusOr<MergeReport> MergeMapFile(const std::string& map,
                                           const std::filesystem::path& file,
                                           const MergeOptions& merge = {},
                                           const CallOptions& options = {}) const;

  // Writes all the server's data to a file for `rvsm restore`, and returns its size.
  absl::StatusOr<uint64_t> Backup(const std::filesystem::path& file,
                                  const CallOptions& options = {}) const;

 private:
  friend class LocalMap;  // The way to watch a region.
  class MapToMergeInto;

  explicit Client(std::shared_ptr<const Connection> connection)
      : connection_(std::move(connection)) {}

  std::shared_ptr<const Connection> connection_;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_H_
