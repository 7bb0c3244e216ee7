#include "wire/distances.h"

#include "client/call.h"
#include "core/distance/distance_grid.h"
#include "core/distance/trajectory_check.h"
#include "wire/arrays.h"

namespace rvsm {

absl::StatusOr<Distances> Client::QueryDistances(const std::string& map,
                                                 std::span<const Eigen::Vector3d> points,
                                                 const DistanceOptions& obstacles,
                                                 const CallOptions& options) const {
  v1::QueryDistancesRequest request;
  request.set_map(map);
  ToProto(obstacles, *request.mutable_options());
  const absl::Time deadline = absl::Now() + options.timeout;
  Distances distances;
  for (bool first = true; std::exchange(first, false) || !points.empty();) {
    const size_t count = std::min(points.size(), kDistancesPerMessage);
    request.set_xyz(Pack(points.first(count)));
    points = points.subspan(count);
    CallOptions rest = options;
    rest.timeout = deadline - absl::Now();
    const size_t expected = distances.distance_m.size() + count;
    RVSM_RETURN_IF_ERROR(WithFailover(connection_, rest, [&](Call& call) {
      return call.ReadAll(*call.stub().QueryDistances(call.context(), request),
                          [&](const v1::QueryDistancesResponse& response) {
                            call.Commit();
                            return AppendDistances(response.distances(), distances);
                          });
    }));
    if (distances.distance_m.size() != expected)
      return absl::InternalError("the server did not answer every point");
  }
  return distances;
}

absl::StatusOr<DistanceGrid> Client::QueryDistanceGrid(const std::string& map,
                                                       const DistanceGridQuery& query,
                                                       const CallOptions& options) const {
  v1::QueryDistanceGridRequest request;
  request.set_map(map);
  ToProto(query.box, *request.mutable_box());
  request.set_resolution_m(query.resolution_m);
  ToProto(query.options, *request.mutable_options());
  DistanceGrid grid;
  RVSM_RETURN_IF_ERROR(WithFailover(connection_, options, [&](Call& call) {
    grid = {};
    return call.ReadAll(
        *call.stub().QueryDistanceGrid(call.context(), request),
        [&](const v1::QueryDistanceGridResponse& response) {
          DistanceBrick brick{{response.size_x(), response.size_y(), response.size_z()}};
          RVSM_RETURN_IF_ERROR(
              AppendPacked(response.indices(), response.distances().count(), brick.indices));
          RVSM_RETURN_IF_ERROR(AppendDistances(response.distances(), brick.cells));
          return PlaceBrick(brick, grid);
        });
  }));
  return grid;
}

absl::StatusOr<Clearances> Client::CheckTrajectories(const std::string& map,
                                                     std::span<const Trajectory> trajectories,
                                                     const DistanceOptions& obstacles,
                                                     const CallOptions& options) const {
  v1::CheckTrajectoriesRequest request;
  request.set_map(map);
  PackTrajectories(trajectories, request);
  RVSM_RETURN_IF_ERROR(
      CheckTrajectoryCounts(trajectories.size(), request.spheres().size() / sizeof(Sphere)));
  ToProto(obstacles, *request.mutable_options());
  RVSM_ASSIGN_OR_RETURN(
      const auto response,
      CallUnary(connection_, options, &v1::MapService::Stub::CheckTrajectories, request));
  return FromProto(response, trajectories.size());
}

}  // namespace rvsm
