// A copy of part of a map, kept on the vehicle and following the server.
#ifndef RVSM_LOCAL_MAP_H_
#define RVSM_LOCAL_MAP_H_

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "rvsm/client.h"

namespace rvsm {

struct TileChange {
  Eigen::AlignedBox3d box;  // The tile.
  bool classes = false;     // Which of its parts changed.
  bool occupancy = false;
  bool surface = false;  // What distances are measured to.
};

struct LocalMapOptions {
  bool occupancy = true;  // Without it the link carries submaps only.
  // The least time between updates. Longer saves bytes.
  absl::Duration interval = absl::Milliseconds(250);
  // Told of the tiles there are at first, then of each change, once Query reflects it. It runs on
  // the local map's thread, and while it does the map falls behind.
  std::function<void(const std::vector<TileChange>&)> on_change;
  // Above zero, it also keeps the surfaces and the occupancy up to this far around the region, and
  // answers distance queries that look no farther. That takes several times the bytes.
  double max_distance_m = 0;
  // A file of the same map. Follow then returns at once with the file's tiles, and MoveTo takes
  // them from it while the link is down. The server sends only those that differ.
  std::filesystem::path start_file;
};

// Within its region it gives the server's own answers, and outside it "unknown". When the link is
// down it answers from what it has, and catches up by itself. Thread-safe.
class LocalMap {
 public:
  using CancelCheck = std::function<absl::Status()>;

  // Returns once the region has arrived, from the server or from a start file.
  static absl::StatusOr<std::unique_ptr<LocalMap>> Follow(const Client& client,
                                                          const std::string& map,
                                                          const Eigen::AlignedBox3d& region,
                                                          LocalMapOptions options = {},
                                                          const CallOptions& call = {});
  ~LocalMap();

  // Does not wait for the server. The old region stays in force until that has answered.
  absl::Status MoveTo(const Eigen::AlignedBox3d& region);

  // Never touches the network. The freshness is the whole map's, with age() added to its staleness.
  // Long work calls `check` now and then, and ends with its first error.
  absl::StatusOr<Answers> Query(std::span<const Eigen::Vector3d> points, const Fields& fields = {},
                                const CancelCheck& check = absl::OkStatus) const;
  // Likewise, without a freshness. The box must lie in the region.
  absl::Status QueryGrid(const GridQuery& query,
                         const std::function<absl::Status(const GridChunk&)>& receive,
                         const CancelCheck& check = absl::OkStatus) const;
  // Likewise. They need the option max_distance_m, which is also their default greatest distance.
  // For trajectories it must cover the greatest radius too, and the default is less by that.
  absl::StatusOr<Distances> QueryDistances(std::span<const Eigen::Vector3d> points,
                                           const DistanceOptions& options = {},
                                           const CancelCheck& check = absl::OkStatus) const;
  absl::StatusOr<DistanceGrid> QueryDistanceGrid(const DistanceGridQuery& query,
                                                 const CancelCheck& check = absl::OkStatus) const;
  absl::StatusOr<Clearances> CheckTrajectories(std::span<const Trajectory> trajectories,
                                               const DistanceOptions& options = {},
                                               const CancelCheck& check = absl::OkStatus) const;

  // Both follow the server. A class that is added gives probabilities one more column.
  MapSpec spec() const;
  std::vector<Zone> zones() const;
  // The time since it last had all the server's changes.
  absl::Duration age() const;
  // Why the link is down, or OK.
  absl::Status link() const;
  // The region that answers are given for.
  Eigen::AlignedBox3d region() const;
  // Of the messages so far, without gRPC's framing.
  uint64_t bytes_received() const;

 private:
  class Follower;
  explicit LocalMap(std::unique_ptr<Follower> follower);

  std::unique_ptr<Follower> follower_;
};

}  // namespace rvsm

#endif  // RVSM_LOCAL_MAP_H_
