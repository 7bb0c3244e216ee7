#include <numeric>
#include <thread>

#include "client/call.h"
#include "wire/answers.h"
#include "wire/arrays.h"
#include "wire/objects.h"

namespace rvsm {
namespace {

constexpr size_t kPointsPerRequest = 32'768;

void SetPoints(std::span<const Eigen::Vector3d> points, v1::QueryPointsRequest& request) {
  request.mutable_xyz()->assign(reinterpret_cast<const char*>(points.data()), points.size_bytes());
}
void SetPoints(std::span<const Eigen::Vector3f> offsets, v1::QueryPointsRequest& request) {
  request.mutable_offsets()->assign(reinterpret_cast<const char*>(offsets.data()),
                                    offsets.size_bytes());
}

template <typename Point>
absl::Status QueryOnce(Call& call, const std::string& map, const Eigen::Vector3d& origin,
                       std::span<const Point> points, const Fields& fields, Answers& answers) {
  const auto stream = call.stub().QueryPoints(call.context());
  const auto send_all = [&] {
    v1::QueryPointsRequest request;
    request.set_map(map);
    ToProto(fields, *request.mutable_fields());
    if (!origin.isZero(0)) ToProto(origin, *request.mutable_origin());
    auto rest = points;
    for (; rest.size() > kPointsPerRequest; rest = rest.subspan(kPointsPerRequest)) {
      SetPoints(rest.first(kPointsPerRequest), request);
      if (!stream->Write(request)) return;
    }
    SetPoints(rest, request);
    stream->WriteLast(request, {});
  };
  // Replies must be read while requests are written, or both ends wait on full buffers.
  std::jthread sender;
  if (points.size() > kPointsPerRequest) {
    sender = std::jthread(send_all);
  } else {
    send_all();
  }

  answers = {};
  if (fields.detail != Detail::kNone) {
    answers.best_class.reserve(points.size());
    answers.confidence.reserve(points.size());
  }
  absl::Status status;
  size_t answered = 0;
  for (v1::QueryPointsResponse response; status.ok() && stream->Read(&response);) {
    status = AppendAnswers(response.answers(), fields, answers);
    // The first reply says how many classes there are.
    if (answered == 0 && !answers.best_class.empty())
      answers.probabilities.reserve(answers.probabilities.size() / answers.best_class.size() *
                                    points.size());
    answered += response.answers().count();
  }
  if (!status.ok()) call.context()->TryCancel();
  if (sender.joinable()) sender.join();
  status.Update(call.Result(stream->Finish()));
  RVSM_RETURN_IF_ERROR(status);
  if (answered == 0 && !points.empty() && std::is_same_v<Point, Eigen::Vector3f>)
    return absl::UnimplementedError("the server is too old for offsets; give it map-frame points");
  if (answered != points.size())
    return absl::InternalError("the server did not answer every point");
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Answers> Client::Query(const std::string& map,
                                      std::span<const Eigen::Vector3d> points, const Fields& fields,
                                      const CallOptions& options) const {
  Answers answers;
  RVSM_RETURN_IF_ERROR(WithFailover(connection_, options, [&](Call& call) {
    return QueryOnce(call, map, Eigen::Vector3d::Zero(), points, fields, answers);
  }));
  return answers;
}

absl::StatusOr<Answers> Client::QueryAround(const std::string& map, const Eigen::Vector3d& origin,
                                            std::span<const Eigen::Vector3f> offsets,
                                            const Fields& fields,
                                            const CallOptions& options) const {
  Answers answers;
  RVSM_RETURN_IF_ERROR(WithFailover(connection_, options, [&](Call& call) {
    return QueryOnce(call, map, origin, offsets, fields, answers);
  }));
  return answers;
}

absl::Status Client::QueryGrid(const std::string& map, const GridQuery& query,
                               const std::function<absl::Status(const GridChunk&)>& receive,
                               const CallOptions& options) const {
  v1::QueryGridRequest request;
  request.set_map(map);
  ToProto(query.box, *request.mutable_box());
  request.set_resolution_m(query.resolution_m);
  ToProto(query.fields, *request.mutable_fields());
  request.set_occupied_only(query.occupied_only);
  return WithFailover(connection_, options, [&](Call& call) {
    return call.ReadAll(
        *call.stub().QueryGrid(call.context(), request),
        [&](const v1::QueryGridResponse& response) {
          GridChunk chunk{{response.size_x(), response.size_y(), response.size_z()}};
          RVSM_RETURN_IF_ERROR(AppendAnswers(response.answers(), query.fields, chunk.answers));
          if (query.occupied_only) {
            RVSM_RETURN_IF_ERROR(
                AppendPacked(response.indices(), response.answers().count(), chunk.indices));
          } else {
            chunk.indices.resize(response.answers().count());
            std::iota(chunk.indices.begin(), chunk.indices.end(), response.first_index());
          }
          call.Commit();
          return receive(chunk);
        });
  });
}

absl::Status Client::QuerySurface(const std::string& map, const SurfaceQuery& query,
                                  const std::function<absl::Status(const SurfaceChunk&)>& receive,
                                  const CallOptions& options) const {
  v1::QuerySurfaceRequest request;
  request.set_map(map);
  ToProto(query.box, *request.mutable_box());
  request.set_resolution_m(query.resolution_m);
  ToProto(query.fields, *request.mutable_fields());
  return WithFailover(connection_, options, [&](Call& call) {
    return call.ReadAll(
        *call.stub().QuerySurface(call.context(), request),
        [&](const v1::QuerySurfaceResponse& response) {
          SurfaceChunk chunk;
          RVSM_RETURN_IF_ERROR(
              AppendPacked(response.xyz(), response.answers().count(), chunk.points));
          RVSM_RETURN_IF_ERROR(AppendAnswers(response.answers(), query.fields, chunk.answers));
          call.Commit();
          return receive(chunk);
        });
  });
}

absl::Status Client::QueryMesh(const std::string& map, const MeshQuery& query,
                               const std::function<absl::Status(const MeshChunk&)>& receive,
                               const CallOptions& options) const {
  v1::QueryMeshRequest request;
  request.set_map(map);
  ToProto(query.box, *request.mutable_box());
  ToProto(query.fields, *request.mutable_fields());
  return WithFailover(connection_, options, [&](Call& call) {
    return call.ReadAll(
        *call.stub().QueryMesh(call.context(), request),
        [&](const v1::QueryMeshResponse& response) {
          MeshChunk chunk;
          const size_t count = response.answers().count();
          RVSM_RETURN_IF_ERROR(AppendPacked(response.xyz(), count, chunk.vertices));
          RVSM_RETURN_IF_ERROR(AppendPacked(response.normals(), count, chunk.normals));
          RVSM_RETURN_IF_ERROR(AppendPacked(
              response.triangles(), response.triangles().size() / sizeof(chunk.triangles[0]),
              chunk.triangles));
          if (std::ranges::any_of(chunk.triangles, [count](const auto& triangle) {
                return std::ranges::max(triangle) >= count;
              })) {
            return absl::InternalError("the server sent a triangle without its vertices");
          }
          RVSM_RETURN_IF_ERROR(AppendAnswers(response.answers(), query.fields, chunk.answers));
          call.Commit();
          return receive(chunk);
        });
  });
}

absl::StatusOr<Objects> Client::FindObjects(const std::string& map, const ObjectQuery& query,
                                            const CallOptions& options) const {
  v1::FindObjectsRequest request;
  request.set_map(map);
  ToProto(query, request);
  RVSM_ASSIGN_OR_RETURN(
      const auto response,
      CallUnary(connection_, options, &v1::MapService::Stub::FindObjects, request));
  return FromProto(response);
}

absl::StatusOr<Alignment> Client::Align(const std::string& map, const AlignQuery& query,
                                        const CallOptions& options) const {
  v1::AlignRequest request;
  request.set_map(map);
  ToProto(query, request);
  RVSM_ASSIGN_OR_RETURN(const auto response,
                        CallUnary(connection_, options, &v1::MapService::Stub::Align, request));
  return FromProto(response);
}

}  // namespace rvsm
