// What each RPC does, free of gRPC's own types. A file beside this one holds each group.
#ifndef RVSM_SERVER_RPC_HANDLERS_H_
#define RVSM_SERVER_RPC_HANDLERS_H_

#include <functional>
#include <optional>

#include "absl/container/flat_hash_set.h"

#include "core/status_macros.h"
#include "rvsm/v1/service.pb.h"
#include "server/access/grant.h"
#include "server/process/work_memory.h"
#include "server/rpc/stream_maps.h"
#include "server/rpc/watch_moves.h"

namespace rvsm {

class Maps;

struct CallContext {
  Maps& maps;
  WorkMemory::Claim& memory;  // It covers the request, and is released after the reply.
  // Not OK once the call is cancelled or past its deadline, its token no longer allows it, or the
  // server is stopping.
  CancelCheck check;
  Grant grant;  // The caller's. It has been found to allow the request.
};

// Sends one message of a stream. It fails when the caller has gone.
template <typename Response>
using Send = std::function<absl::Status(const Response&)>;

absl::Status Handle(CallContext& call, const v1::CreateMapRequest& request,
                    v1::CreateMapResponse& response);
absl::Status Handle(CallContext& call, const v1::DescribeMapRequest& request,
                    v1::DescribeMapResponse& response);
absl::Status Handle(CallContext& call, const v1::ListMapsRequest& request,
                    v1::ListMapsResponse& response);
absl::Status Handle(CallContext& call, const v1::DeleteMapRequest& request,
                    v1::DeleteMapResponse& response);
absl::Status Handle(CallContext& call, const v1::BackupRequest& request,
                    const Send<v1::BackupResponse>& send);
absl::Status Handle(CallContext& call, const v1::SaveMapRequest& request,
                    const Send<v1::SaveMapResponse>& send);
absl::Status Handle(CallContext& call, const v1::AddClassRequest& request,
                    v1::AddClassResponse& response);
absl::Status Handle(CallContext& call, const v1::SetCalibrationRequest& request,
                    v1::SetCalibrationResponse& response);

absl::Status Handle(CallContext& call, const v1::SetZoneRequest& request,
                    v1::SetZoneResponse& response);
absl::Status Handle(CallContext& call, const v1::RemoveZoneRequest& request,
                    v1::RemoveZoneResponse& response);
absl::Status Handle(CallContext& call, const v1::ListZonesRequest& request,
                    v1::ListZonesResponse& response);

// An error other than UNAVAILABLE is also written to the response, as its refusal. `reported` holds
// the undeclared labels the stream has been told of.
absl::Status Handle(CallContext& call, const v1::IngestRequest& request, StreamMaps& maps,
                    absl::flat_hash_set<uint32_t>& reported, v1::IngestResponse& response);
absl::Status Handle(CallContext& call, const v1::WaitUntilTrainedRequest& request,
                    v1::WaitUntilTrainedResponse& response);

absl::Status Handle(CallContext& call, const v1::ListBatchesRequest& request,
                    const Send<v1::ListBatchesResponse>& send);
absl::Status Handle(CallContext& call, const v1::CorrectPosesRequest& request,
                    v1::CorrectPosesResponse& response);
absl::Status Handle(CallContext& call, const v1::RetractBatchesRequest& request,
                    v1::RetractBatchesResponse& response);

absl::Status Handle(CallContext& call, const v1::QueryPointsRequest& request,
                    const Send<v1::QueryPointsResponse>& send);
absl::Status Handle(CallContext& call, const v1::QueryGridRequest& request,
                    const Send<v1::QueryGridResponse>& send);
absl::Status Handle(CallContext& call, const v1::QuerySurfaceRequest& request,
                    const Send<v1::QuerySurfaceResponse>& send);
absl::Status Handle(CallContext& call, const v1::QueryMeshRequest& request,
                    const Send<v1::QueryMeshResponse>& send);

absl::Status Handle(CallContext& call, const v1::QueryDistancesRequest& request,
                    const Send<v1::QueryDistancesResponse>& send);
absl::Status Handle(CallContext& call, const v1::QueryDistanceGridRequest& request,
                    const Send<v1::QueryDistanceGridResponse>& send);
absl::Status Handle(CallContext& call, const v1::CheckTrajectoriesRequest& request,
                    v1::CheckTrajectoriesResponse& response);

absl::Status Handle(CallContext& call, const v1::GetCostmapRequest& request,
                    const Send<v1::GetCostmapResponse>& send);
absl::Status Handle(CallContext& call, const v1::CheckPathRequest& request,
                    v1::CheckPathResponse& response);
absl::Status Handle(CallContext& call, const v1::CastRaysRequest& request,
                    v1::CastRaysResponse& response);

absl::Status Handle(CallContext& call, const v1::FindObjectsRequest& request,
                    v1::FindObjectsResponse& response);
absl::Status Handle(CallContext& call, const v1::AlignRequest& request,
                    v1::AlignResponse& response);

// Ends only with an error.
absl::Status Handle(CallContext& call, const v1::WatchRequest& request, WatchMoves& moves,
                    const Send<v1::WatchResponse>& send);

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_HANDLERS_H_
