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
  std::vector<Zone> zones = map->definition()->zones->list();
  std::erase_if(zones, [&](const Zone& zone) {
    return zone.source.empty() || zone.source != request.source() ||
           retraction.times.from_ns != TimeRange().from_ns ||
           retraction.times.to_ns != TimeRange().to_ns;
  });
  if (!zones.empty() && call.grant.role != Role::kAdmin)
    return absl::PermissionDeniedError(
        "that merge added zones, so retracting it needs the role admin");
  RVSM_ASSIGN_OR_RETURN(const RevisionCounts counts,
                        Revise(call.maps.engine(), call.maps.log(), *map, retraction, call.check));
  ToProto(counts, *response.mutable_batches());
  if (zones.empty() || counts.skipped > 0) return absl::OkStatus();
  // They stay until the ground that they keep vehicles off has gone.
  RVSM_RETURN_IF_ERROR(call.maps.WaitUntilTrained(*map, call.check));
  for (const Zone& zone : zones) {
    store::Amendment amendment;
    amendment.set_remove_zone(zone.name);
    RVSM_RETURN_IF_ERROR(AmendMap(call.maps.log(), *map, amendment, call.check));
  }
  return absl::OkStatus();
}

}  // namespace rvsm
