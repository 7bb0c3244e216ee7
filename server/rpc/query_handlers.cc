#include "core/align/align.h"
#include "core/mesh/mesh_query.h"
#include "core/objects/object_query.h"
#include "core/query/grid_query.h"
#include "core/query/surface_query.h"
#include "server/rpc/handlers.h"
#include "server/rpc/map_request.h"
#include "wire/answers.h"
#include "wire/arrays.h"
#include "wire/objects.h"

namespace rvsm {

absl::Status Handle(CallContext& call, const v1::QueryPointsRequest& request,
                    const Send<v1::QueryPointsResponse>& send) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  RVSM_ASSIGN_OR_RETURN(const Fields fields, FromProto(request.fields()));
  RVSM_ASSIGN_OR_RETURN(auto points, Unpack<Eigen::Vector3d>(request.xyz(), "xyz"));
  RVSM_ASSIGN_OR_RETURN(auto offsets, Unpack<Eigen::Vector3f>(request.offsets(), "offsets"));
  if (!points.empty() && !offsets.empty()) return Invalid("give either xyz or offsets, not both");
  const Eigen::Vector3d origin = FromProto(request.origin());
  const size_t per_reply = AnswersPerChunk(fields, map->reader.class_count());
  RVSM_RETURN_IF_ERROR(map->reader.Reserve(BytesToAnswer(
      std::min(points.size() + offsets.size(), per_reply), fields, map->reader.class_count())));
  Answers answers;
  v1::QueryPointsResponse response;
  std::vector<Eigen::Vector3d> moved(std::min(offsets.size(), per_reply));
  do {
    const size_t count = std::min(points.size() + offsets.size(), per_reply);
    if (!offsets.empty()) {
      for (size_t i = 0; i < count; ++i) moved[i] = origin + offsets[i].cast<double>();
      points = std::span(moved).first(count), offsets = offsets.subspan(count);
    }
    RVSM_RETURN_IF_ERROR(map->tiles->Expect(points.first(count), fields));
    RVSM_RETURN_IF_ERROR(map->reader.Query(points.first(count), fields, answers));
    ToProto(answers, count, *response.mutable_answers());
    RVSM_RETURN_IF_ERROR(send(response));
    points = points.subspan(count);
  } while (!points.empty() || !offsets.empty());
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::QueryGridRequest& request,
                    const Send<v1::QueryGridResponse>& send) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  RVSM_ASSIGN_OR_RETURN(const Fields fields, FromProto(request.fields()));
  const GridQuery query{FromProto(request.box()), request.resolution_m(), fields,
                        request.occupied_only()};
  v1::QueryGridResponse response;
  return QueryGrid(map->reader, query, AnswersPerChunk(fields, map->reader.class_count()),
                   [&](GridChunk& chunk) {
                     response.set_size_x(chunk.size[0]);
                     response.set_size_y(chunk.size[1]);
                     response.set_size_z(chunk.size[2]);
                     if (query.occupied_only) {
                       response.set_indices(Pack(chunk.indices));
                     } else {
                       response.set_first_index(chunk.indices.front());
                     }
                     ToProto(chunk.answers, chunk.indices.size(), *response.mutable_answers());
                     return send(response);
                   });
}

absl::Status Handle(CallContext& call, const v1::QuerySurfaceRequest& request,
                    const Send<v1::QuerySurfaceResponse>& send) {
  RVSM_ASSIGN_OR_RETURN(const Fields fields, FromProto(request.fields()));
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  v1::QuerySurfaceResponse response;
  return QuerySurface(map->reader, {FromProto(request.box()), request.resolution_m(), fields},
                      [&](const SurfaceChunk& chunk) {
                        response.set_xyz(Pack(chunk.points));
                        ToProto(chunk.answers, chunk.points.size(), *response.mutable_answers());
                        return send(response);
                      });
}

absl::Status Handle(CallContext& call, const v1::QueryMeshRequest& request,
                    const Send<v1::QueryMeshResponse>& send) {
  RVSM_ASSIGN_OR_RETURN(const Fields fields, FromProto(request.fields()));
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  v1::QueryMeshResponse response;
  return QueryMesh(map->reader, {FromProto(request.box()), fields}, [&](const MeshChunk& chunk) {
    response.set_xyz(Pack(chunk.vertices));
    response.set_normals(Pack(chunk.normals));
    response.set_triangles(Pack(chunk.triangles));
    ToProto(chunk.answers, chunk.vertices.size(), *response.mutable_answers());
    return send(response);
  });
}

absl::Status Handle(CallContext& call, const v1::FindObjectsRequest& request,
                    v1::FindObjectsResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  RVSM_ASSIGN_OR_RETURN(const ObjectQuery query, FromProto(request));
  RVSM_ASSIGN_OR_RETURN(const Objects found, FindObjects(map->reader, query));
  ToProto(found, response);
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::AlignRequest& request,
                    v1::AlignResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  RVSM_ASSIGN_OR_RETURN(const AlignQuery query, FromProto(request));
  RVSM_ASSIGN_OR_RETURN(const Alignment alignment, Align(map->reader, query));
  ToProto(alignment, response);
  return absl::OkStatus();
}

}  // namespace rvsm
