#include "server/log/commands.h"
#include "server/log/maps.h"
#include "server/rpc/handlers.h"
#include "wire/revisions.h"

namespace rvsm {

absl::Status Handle(CallContext& call, const v1::ListBatchesRequest& request,
                    const Send<v1::ListBatchesResponse>& send) {
  constexpr int kBatchesPerReply = 2048;
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  if (!request.source().empty()) RVSM_RETURN_IF_ERROR(ValidateName("source", request.source()));
  RVSM_ASSIGN_OR_RETURN(const TimeRange times, FromProto(request.times()));
  RVSM_RETURN_IF_ERROR(call.memory.Take(1 << 20, call.check));
  v1::ListBatchesResponse response;
  RVSM_RETURN_IF_ERROR(ListBatches(call.maps.engine().BatchesOf(map->id), request.source(), times,
                                   call.check, [&](const BatchInfo& info) {
                                     ToProto(info, *response.add_batches());
                                     return response.batches_size() < kBatchesPerReply
                                                ? absl::OkStatus()
                                                : send(std::exchange(response, {}));
                                   }));
  return send(response);
}

absl::Status Handle(CallContext& call, const v1::CorrectPosesRequest& request,
                    v1::CorrectPosesResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  RVSM_ASSIGN_OR_RETURN(const Correction correction, FromProto(request));
  RVSM_ASSIGN_OR_RETURN(const RevisionCounts counts,
                        Revise(call.maps.engine(), call.maps.log(), *map, correction, call.check));
  ToProto(counts, *response.mutable_batches());
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::RetractBatchesRequest& request,
                    v1::RetractBatchesResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  RVSM_ASSIGN_OR_RETURN(const Retraction retraction, FromProto(request));
  RVSM_ASSIGN_OR_RETURN(const RevisionCounts counts,
                        Revise(call.maps.engine(), call.maps.log(), *map, retraction, call.check));
  ToProto(counts, *response.mutable_batches());
  return absl::OkStatus();
}

}  // namespace rvsm
