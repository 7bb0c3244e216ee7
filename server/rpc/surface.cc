#include "server/rpc/surface.h"

#include "core/query/surface_points.h"
#include "server/rpc/stored_map_reader.h"
#include "wire/answers.h"
#include "wire/arrays.h"

namespace rvsm {

absl::Status QuerySurface(CallContext& call, const std::string& name, const SurfaceQuery& query,
                          const std::function<absl::Status(const SurfaceChunk&)>& emit) {
  constexpr size_t kMostPoints = 1 << 14;
  RVSM_ASSIGN_OR_RETURN(const auto map, StoredMapReader::Open(call, name));
  MapReader& reader = map->reader();
  RVSM_ASSIGN_OR_RETURN(const TileRange range,
                        TilesUnder(query.box, reader.tile_size_m(), std::nullopt));
  RVSM_ASSIGN_OR_RETURN(const auto tiles, map->tiles().WithPoints(range));
  const size_t per_reply =
      std::min(kMostPoints, AnswersPerReply(query.fields, reader.class_count()));
  SurfaceChunk chunk;
  const auto flush = [&] {
    RVSM_RETURN_IF_ERROR(reader.Query(chunk.points, query.fields, chunk.answers));
    chunk.answers.freshness = map->freshness();
    RVSM_RETURN_IF_ERROR(emit(chunk));
    chunk.points.clear();
    return call.check();
  };
  RVSM_RETURN_IF_ERROR(ForEachSurfacePoint(query, reader.tile_size_m(), tiles, map->evidence(),
                                           [&](const Eigen::Vector3d& point) {
                                             if (chunk.points.size() == per_reply)
                                               RVSM_RETURN_IF_ERROR(flush());
                                             chunk.points.push_back(point);
                                             return absl::OkStatus();
                                           }));
  return flush();
}

absl::Status Handle(CallContext& call, const v1::QuerySurfaceRequest& request,
                    const Send<v1::QuerySurfaceResponse>& send) {
  RVSM_ASSIGN_OR_RETURN(const Fields fields, FromProto(request.fields()));
  v1::QuerySurfaceResponse response;
  return QuerySurface(call, request.map(),
                      {FromProto(request.box()), request.resolution_m(), fields},
                      [&](const SurfaceChunk& chunk) {
                        response.set_xyz(Pack(chunk.points));
                        ToProto(chunk.answers, chunk.points.size(), *response.mutable_answers());
                        return send(response);
                      });
}

}  // namespace rvsm
