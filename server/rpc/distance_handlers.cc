#include "core/distance/distance_field.h"
#include "core/distance/distance_grid.h"
#include "core/distance/trajectory_check.h"
#include "server/rpc/handlers.h"
#include "server/rpc/map_request.h"
#include "wire/arrays.h"
#include "wire/distances.h"

namespace rvsm {

absl::Status Handle(CallContext& call, const v1::QueryDistancesRequest& request,
                    const Send<v1::QueryDistancesResponse>& send) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  RVSM_ASSIGN_OR_RETURN(const DistanceOptions options, FromProto(request.options()));
  RVSM_ASSIGN_OR_RETURN(auto points, Unpack<Eigen::Vector3d>(request.xyz(), "xyz"));
  RVSM_ASSIGN_OR_RETURN(DistanceField field, DistanceField::Open(map->reader, options));
  RVSM_RETURN_IF_ERROR(
      map->reader.Reserve(BytesToMeasure(std::min(points.size(), kDistancesPerMessage))));
  Distances distances;
  v1::QueryDistancesResponse response;
  do {
    const size_t count = std::min(points.size(), kDistancesPerMessage);
    RVSM_RETURN_IF_ERROR(map->tiles->Expect(points.first(count), {Detail::kNone, true}));
    RVSM_RETURN_IF_ERROR(field.Measure(points.first(count), distances));
    ToProto(distances, *response.mutable_distances());
    RVSM_RETURN_IF_ERROR(send(response));
    points = points.subspan(count);
  } while (!points.empty());
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::QueryDistanceGridRequest& request,
                    const Send<v1::QueryDistanceGridResponse>& send) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  RVSM_ASSIGN_OR_RETURN(const DistanceOptions options, FromProto(request.options()));
  v1::QueryDistanceGridResponse response;
  return QueryDistanceBricks(map->reader,
                             {FromProto(request.box()), request.resolution_m(), options},
                             [&](const DistanceBrick& brick) {
                               response.set_size_x(brick.grid_size[0]);
                               response.set_size_y(brick.grid_size[1]);
                               response.set_size_z(brick.grid_size[2]);
                               response.set_indices(Pack(brick.indices));
                               ToProto(brick.cells, *response.mutable_distances());
                               return send(response);
                             });
}

absl::Status Handle(CallContext& call, const v1::CheckTrajectoriesRequest& request,
                    v1::CheckTrajectoriesResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  RVSM_ASSIGN_OR_RETURN(const DistanceOptions options, FromProto(request.options()));
  RVSM_ASSIGN_OR_RETURN(const std::vector<Trajectory> trajectories, TrajectoriesOf(request));
  RVSM_ASSIGN_OR_RETURN(const Clearances clearances,
                        CheckTrajectories(map->reader, trajectories, options));
  ToProto(clearances, response);
  return absl::OkStatus();
}

}  // namespace rvsm
