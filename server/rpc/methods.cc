#include "server/rpc/methods.h"

#include <thread>

#include "core/status_macros.h"
#include "rvsm/limits.h"
#include "server/rpc/targets.h"
#include "wire/lanes.h"

namespace rvsm {
namespace {

template <typename Response>
Send<Response> SendTo(Exchange& exchange) {
  return [&exchange](const Response& response) {
    RVSM_RETURN_IF_ERROR(exchange.Write(response));
    return exchange.Check();
  };
}

template <typename Request, typename Response>
absl::Status Unary(Exchange& exchange) {
  Request request;
  Response response;
  RVSM_RETURN_IF_ERROR(exchange.ReadOne(request));
  RVSM_RETURN_IF_ERROR(exchange.Serve(
      TargetOf(request), [&](CallContext& call) { return Handle(call, request, response); }));
  return exchange.WriteLast(response);
}

template <typename Response, typename Request>
absl::Status ServeStreamed(Exchange& exchange, const Request& request) {
  return exchange.Serve(TargetOf(request), [&](CallContext& call) {
    return Handle(call, request, SendTo<Response>(exchange));
  });
}

template <typename Request, typename Response>
absl::Status Streamed(Exchange& exchange) {
  Request request;
  RVSM_RETURN_IF_ERROR(exchange.ReadOne(request));
  return ServeStreamed<Response>(exchange, request);
}

absl::Status RunQueryPoints(Exchange& exchange) {
  constexpr size_t kMostBytesToReadPast = 1 << 20;
  for (;; exchange.ReleaseMemory()) {
    v1::QueryPointsRequest request;
    RVSM_ASSIGN_OR_RETURN(const std::optional<size_t> size, exchange.Read(request));
    if (!size) return absl::OkStatus();
    // A stream of large requests must wait for its memory first.
    if (*size <= kMostBytesToReadPast) exchange.stream().BeginRead();
    RVSM_RETURN_IF_ERROR(ServeStreamed<v1::QueryPointsResponse>(exchange, request));
  }
}

// `lane` is null for an ordinary call.
absl::Status IngestBatches(Exchange& exchange, ReadAhead::Lane* lane) {
  absl::flat_hash_set<uint32_t> reported;
  StreamMaps own_maps;
  StreamMaps& maps = lane != nullptr ? lane->maps() : own_maps;
  Ingester::Stream stream(exchange.backend().maps.ingester());
  // The ingester has a budget of its own for batches of an ordinary size.
  std::optional<ReadAhead::Room> room;
  const auto read = [&](v1::IngestRequest& request) {
    room.reset();
    auto size = exchange.Read(request, 8 << 20);
    if (lane == nullptr && size.value_or(std::nullopt) &&
        room.emplace(exchange.read_ahead(), exchange.stream().last_read_bytes()).granted())
      exchange.stream().BeginRead();
    return size;
  };
  const CancelCheck check = [&exchange] { return exchange.Check(); };
  for (;;) {
    if (lane != nullptr) {
      RVSM_ASSIGN_OR_RETURN(const bool turn, lane->AwaitTurn(exchange.stream(), check));
      if (!turn) return absl::OkStatus();
    }
    v1::IngestResponse response;
    const auto handle = [&](const v1::IngestRequest& request) {
      const absl::Status status = exchange.Serve(TargetOf(request), [&](CallContext& call) {
        return Handle(call, request, maps, reported, response);
      });
      if (status.ok() && !response.duplicate()) exchange.backend().offsets.Note(request);
      // A refusal is about one batch. Anything else ends the stream.
      return response.has_refusal() && !exchange.backend().draining ? absl::OkStatus() : status;
    };
    RVSM_ASSIGN_OR_RETURN(const bool more, stream.Next(read, handle, check));
    exchange.ReleaseMemory();
    if (!more) return absl::OkStatus();
    if (lane != nullptr) lane->PassTurn(exchange.stream().last_read_bytes());
    if (response.duplicate()) exchange.backend().metrics.CountDuplicate();
    RVSM_RETURN_IF_ERROR(exchange.Write(response));
  }
}

absl::Status RunIngest(Exchange& exchange) {
  if (exchange.read_ahead().max_lanes() > 0)
    exchange.stream().context().AddInitialMetadata(kLaneHeader, "1");
  return IngestBatches(exchange, nullptr);
}

absl::Status RunIngestLane(Exchange& exchange) {
  ReadAhead::Lane lane(exchange.read_ahead());
  RVSM_ASSIGN_OR_RETURN(const bool joined,
                        lane.Join(exchange.Header(kLaneHeader), [&] { return exchange.Check(); }));
  if (!joined) return absl::OkStatus();
  exchange.stream().context().AddInitialMetadata(kLaneHeader, "1");
  exchange.stream().SendHeaders();
  return IngestBatches(exchange, &lane);
}

absl::Status RunWatch(Exchange& exchange) {
  v1::WatchRequest first;
  RVSM_RETURN_IF_ERROR(exchange.ReadOne(first));
  absl::Mutex mutex;
  WatchMoves moves;
  bool reading = true;
  const std::jthread reader([&] {
    for (bool more = true; more;) {
      v1::WatchRequest request;
      const absl::StatusOr<std::optional<size_t>> size = exchange.Read(request, SIZE_MAX);
      if (!size.ok()) exchange.End(size.status());
      MutexLock lock(mutex);
      reading = more = size.ok() && size->has_value();
      moves.Put(more ? std::optional(request.box()) : std::nullopt);
    }
  });
  absl::Status status = exchange.Serve(TargetOf(first), [&](CallContext& call) {
    return Handle(call, first, moves, SendTo<v1::WatchResponse>(exchange));
  });
  // A read under way can be ended only by cancelling the call, and then the caller would not see
  // the status. This ends the call with it instead.
  MutexLock lock(mutex);
  if (reading) exchange.End(status);
  return status;
}

constexpr size_t kKiB = 1 << 10, kMiB = 1 << 20;

// clang-format off
constexpr Method kMethods[] = {
  {"/rvsm.v1.MapService/CreateMap", Role::kWrite, kMiB,
   Unary<v1::CreateMapRequest, v1::CreateMapResponse>},
  {"/rvsm.v1.MapService/DescribeMap", Role::kRead, 64 * kKiB,
   Unary<v1::DescribeMapRequest, v1::DescribeMapResponse>},
  {"/rvsm.v1.MapService/ListMaps", Role::kRead, 64 * kKiB,
   Unary<v1::ListMapsRequest, v1::ListMapsResponse>},
  {"/rvsm.v1.MapService/DeleteMap", Role::kAdmin, 64 * kKiB,
   Unary<v1::DeleteMapRequest, v1::DeleteMapResponse>},
  {"/rvsm.v1.MapService/AddClass", Role::kAdmin, kMiB,
   Unary<v1::AddClassRequest, v1::AddClassResponse>},
  {"/rvsm.v1.MapService/SetCalibration", Role::kAdmin, 64 * kKiB,
   Unary<v1::SetCalibrationRequest, v1::SetCalibrationResponse>},
  {"/rvsm.v1.MapService/SetZone", Role::kAdmin, kMiB,
   Unary<v1::SetZoneRequest, v1::SetZoneResponse>},
  {"/rvsm.v1.MapService/RemoveZone", Role::kAdmin, 64 * kKiB,
   Unary<v1::RemoveZoneRequest, v1::RemoveZoneResponse>},
  {"/rvsm.v1.MapService/ListZones", Role::kRead, 64 * kKiB,
   Unary<v1::ListZonesRequest, v1::ListZonesResponse>},
  {"/rvsm.v1.MapService/Ingest", Role::kWrite, kMaxMessageBytes, RunIngest, RunIngestLane},
  {"/rvsm.v1.MapService/WaitUntilTrained", Role::kRead, 64 * kKiB,
   Unary<v1::WaitUntilTrainedRequest, v1::WaitUntilTrainedResponse>},
  {"/rvsm.v1.MapService/ListBatches", Role::kRead, 64 * kKiB,
   Streamed<v1::ListBatchesRequest, v1::ListBatchesResponse>},
  {"/rvsm.v1.MapService/CorrectPoses", Role::kWrite, 4 * kMiB,
   Unary<v1::CorrectPosesRequest, v1::CorrectPosesResponse>},
  {"/rvsm.v1.MapService/RetractBatches", Role::kWrite, 64 * kKiB,
   Unary<v1::RetractBatchesRequest, v1::RetractBatchesResponse>},
  {"/rvsm.v1.MapService/QueryPoints", Role::kRead, kMaxMessageBytes, RunQueryPoints},
  {"/rvsm.v1.MapService/QueryGrid", Role::kRead, 64 * kKiB,
   Streamed<v1::QueryGridRequest, v1::QueryGridResponse>},
  {"/rvsm.v1.MapService/QuerySurface", Role::kRead, 64 * kKiB,
   Streamed<v1::QuerySurfaceRequest, v1::QuerySurfaceResponse>},
  {"/rvsm.v1.MapService/QueryMesh", Role::kRead, 64 * kKiB,
   Streamed<v1::QueryMeshRequest, v1::QueryMeshResponse>},
  {"/rvsm.v1.MapService/GetCostmap", Role::kRead, 64 * kKiB,
   Streamed<v1::GetCostmapRequest, v1::GetCostmapResponse>},
  {"/rvsm.v1.MapService/CheckPath", Role::kRead, 8 * kMiB,
   Unary<v1::CheckPathRequest, v1::CheckPathResponse>},
  {"/rvsm.v1.MapService/CastRays", Role::kRead, 8 * kMiB,
   Unary<v1::CastRaysRequest, v1::CastRaysResponse>},
  {"/rvsm.v1.MapService/QueryDistances", Role::kRead, kMaxMessageBytes,
   Streamed<v1::QueryDistancesRequest, v1::QueryDistancesResponse>},
  {"/rvsm.v1.MapService/QueryDistanceGrid", Role::kRead, 64 * kKiB,
   Streamed<v1::QueryDistanceGridRequest, v1::QueryDistanceGridResponse>},
  {"/rvsm.v1.MapService/CheckTrajectories", Role::kRead, 16 * kMiB,
   Unary<v1::CheckTrajectoriesRequest, v1::CheckTrajectoriesResponse>},
  {"/rvsm.v1.MapService/FindObjects", Role::kRead, 64 * kKiB,
   Unary<v1::FindObjectsRequest, v1::FindObjectsResponse>},
  {"/rvsm.v1.MapService/Align", Role::kRead, 32 * kMiB,
   Unary<v1::AlignRequest, v1::AlignResponse>},
  {"/rvsm.v1.MapService/SaveMap", Role::kRead, 64 * kKiB,
   Streamed<v1::SaveMapRequest, v1::SaveMapResponse>, nullptr, absl::Seconds(20)},
  {"/rvsm.v1.MapService/Watch", Role::kRead, 4 * kMiB, RunWatch},
  {"/rvsm.v1.MapService/Backup", Role::kAdmin, 64 * kKiB,
   Streamed<v1::BackupRequest, v1::BackupResponse>, nullptr, absl::Seconds(20)},
};
// clang-format on

}  // namespace

std::span<const Method> Methods() { return kMethods; }

}  // namespace rvsm
