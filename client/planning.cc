#include "wire/planning.h"

#include "client/call.h"
#include "wire/answers.h"
#include "wire/arrays.h"
#include "wire/distances.h"

namespace rvsm {

absl::StatusOr<Costmap> Client::GetCostmap(const std::string& map, const CostmapQuery& query,
                                           const CallOptions& options) const {
  v1::GetCostmapRequest request;
  request.set_map(map);
  ToProto(query.box, *request.mutable_box());
  request.set_resolution_m(query.resolution_m);
  ToProto(query.traversal, *request.mutable_traversal());
  if (query.from) ToProto(*query.from, *request.mutable_from_position());
  request.set_max_distance_m(query.max_distance_m);
  request.set_unknown(ToProto(query.unknown));
  Costmap costmap;
  RVSM_RETURN_IF_ERROR(WithFailover(connection_, options, [&](Call& call) {
    costmap = {query.box.min(), query.resolution_m};
    return call.ReadAll(
        *call.stub().GetCostmap(call.context(), request),
        [&](const v1::GetCostmapResponse& response) {
          costmap.width = response.width();
          costmap.height = response.height();
          costmap.freshness = FromProto(response.freshness());
          const size_t count = response.cost().size();
          const size_t distances = query.max_distance_m > 0 ? count : 0;
          if (distances > 0 && response.distance_m().empty())
            return absl::UnimplementedError("the server is too old to give a costmap's distances");
          RVSM_RETURN_IF_ERROR(AppendPacked(response.distance_m(), distances, costmap.distance_m));
          RVSM_RETURN_IF_ERROR(AppendPacked(response.gradient(), distances, costmap.gradient));
          RVSM_RETURN_IF_ERROR(AppendPacked(response.cost(), count, costmap.cost));
          RVSM_RETURN_IF_ERROR(AppendPacked(response.ground_class(), count, costmap.ground_class));
          return AppendPacked(response.ground_height(), count, costmap.ground_height);
        });
  }));
  if (costmap.cost.size() != size_t{costmap.width} * costmap.height)
    return absl::InternalError("the server did not send every cell");
  return costmap;
}

absl::StatusOr<PathCheck> Client::CheckPath(const std::string& map, const PathQuery& query,
                                            const CallOptions& options) const {
  v1::CheckPathRequest request;
  request.set_map(map);
  request.set_waypoints(Pack(query.waypoints));
  request.set_radius_m(query.radius_m);
  request.set_max_clearance_m(query.max_clearance_m);
  ToProto(query.traversal, *request.mutable_traversal());
  RVSM_ASSIGN_OR_RETURN(const auto response,
                        CallUnary(connection_, options, &v1::MapService::Stub::CheckPath, request));
  return FromProto(response);
}

absl::StatusOr<RayHits> Client::CastRays(const std::string& map, std::span<const Ray> rays,
                                         double max_range_m, const CallOptions& options) const {
  v1::CastRaysRequest request;
  request.set_map(map);
  request.set_rays(Pack(rays));
  request.set_max_range_m(max_range_m);
  RVSM_ASSIGN_OR_RETURN(const auto response,
                        CallUnary(connection_, options, &v1::MapService::Stub::CastRays, request));
  RayHits hits{.freshness = FromProto(response.freshness())};
  RVSM_RETURN_IF_ERROR(AppendPacked(response.hit_distance_m(), rays.size(), hits.hit_distance_m));
  RVSM_RETURN_IF_ERROR(
      AppendPacked(response.unknown_distance_m(), rays.size(), hits.unknown_distance_m));
  RVSM_RETURN_IF_ERROR(AppendPacked(response.hit_class(), rays.size(), hits.hit_class));
  return hits;
}

}  // namespace rvsm
