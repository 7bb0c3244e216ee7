#include "core/planning/costmap.h"
#include "core/planning/path_check.h"
#include "core/planning/ray_cast.h"
#include "server/rpc/handlers.h"
#include "server/rpc/map_request.h"
#include "wire/answers.h"
#include "wire/arrays.h"
#include "wire/distances.h"
#include "wire/planning.h"

namespace rvsm {

absl::Status Handle(CallContext& call, const v1::GetCostmapRequest& request,
                    const Send<v1::GetCostmapResponse>& send) {
  constexpr size_t kCellsPerReply = 1 << 17;
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  CostmapQuery query{FromProto(request.box()), request.resolution_m(),
                     FromProto(request.traversal())};
  if (request.has_from_position()) query.from = FromProto(request.from_position());
  query.max_distance_m = request.max_distance_m();
  if (request.has_unknown()) {
    RVSM_ASSIGN_OR_RETURN(query.unknown, FromProto(request.unknown()));
  }
  RVSM_ASSIGN_OR_RETURN(const Costmap costmap, BuildCostmap(map->reader, query));
  v1::GetCostmapResponse response;
  response.set_width(costmap.width);
  response.set_height(costmap.height);
  ToProto(costmap.freshness, *response.mutable_freshness());
  for (size_t first = 0; first < costmap.cost.size(); first += kCellsPerReply) {
    const size_t count = std::min(kCellsPerReply, costmap.cost.size() - first);
    response.set_cost(Pack(std::span(costmap.cost).subspan(first, count)));
    response.set_ground_class(Pack(std::span(costmap.ground_class).subspan(first, count)));
    response.set_ground_height(Pack(std::span(costmap.ground_height).subspan(first, count)));
    if (!costmap.distance_m.empty()) {
      response.set_distance_m(Pack(std::span(costmap.distance_m).subspan(first, count)));
      response.set_gradient(Pack(std::span(costmap.gradient).subspan(first, count)));
    }
    RVSM_RETURN_IF_ERROR(send(response));
  }
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::CheckPathRequest& request,
                    v1::CheckPathResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  PathQuery query{.radius_m = request.radius_m(), .traversal = FromProto(request.traversal())};
  if (request.has_max_clearance_m()) query.max_clearance_m = request.max_clearance_m();
  RVSM_ASSIGN_OR_RETURN(const auto waypoints,
                        Unpack<Eigen::Vector3d>(request.waypoints(), "waypoints"));
  query.waypoints.assign(waypoints.begin(), waypoints.end());
  RVSM_ASSIGN_OR_RETURN(const PathCheck check, CheckPath(map->reader, query));
  ToProto(check, response);
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::CastRaysRequest& request,
                    v1::CastRaysResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  RVSM_ASSIGN_OR_RETURN(const auto rays, Unpack<Ray>(request.rays(), "rays"));
  RVSM_ASSIGN_OR_RETURN(const RayHits hits, CastRays(map->reader, rays, request.max_range_m()));
  response.set_hit_distance_m(Pack(hits.hit_distance_m));
  response.set_unknown_distance_m(Pack(hits.unknown_distance_m));
  response.set_hit_class(Pack(hits.hit_class));
  ToProto(hits.freshness, *response.mutable_freshness());
  return absl::OkStatus();
}

}  // namespace rvsm
