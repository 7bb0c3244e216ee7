#include "rvsm/limits.h"
#include "server/log/maps.h"
#include "server/rpc/handlers.h"
#include "wire/maps.h"
#include "wire/too_large.h"

namespace rvsm {
namespace {

constexpr size_t kMaxReportedLabels = 4096;

absl::StatusOr<BatchOutcome> Ingest(CallContext& call, const v1::IngestRequest& request,
                                    StreamMaps& maps) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  RVSM_RETURN_IF_ERROR(maps.Check(request.map(), map->id));
  return call.maps.ingester().Ingest(*map, request.batch(), call.memory, call.check);
}

}  // namespace

absl::Status Handle(CallContext& call, const v1::IngestRequest& request, StreamMaps& maps,
                    absl::flat_hash_set<uint32_t>& reported, v1::IngestResponse& response) {
  if (request.batch().source().size() <= kMaxNameLength)
    response.set_source(request.batch().source());
  response.set_id(request.batch().id());
  const absl::StatusOr<BatchOutcome> outcome = Ingest(call, request, maps);
  // Another server may do better, so the stream ends and its sender moves on.
  if (absl::IsUnavailable(outcome.status())) return outcome.status();
  if (!outcome.ok()) {
    response.mutable_refusal()->set_code(outcome.status().raw_code());
    response.mutable_refusal()->set_message(std::string(outcome.status().message()));
    response.mutable_refusal()->set_too_large(IsTooLarge(outcome.status()));
    return outcome.status();
  }
  response.set_duplicate(outcome->duplicate);
  response.set_retracted(outcome->retracted);
  response.set_clock_warning(outcome->clock_warning);
  ToProto(outcome->points, *response.mutable_points());
  for (const uint32_t label : outcome->undeclared_labels) {
    if (reported.size() < kMaxReportedLabels && reported.insert(label).second)
      response.add_undeclared_labels(label);
  }
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::WaitUntilTrainedRequest& request,
                    v1::WaitUntilTrainedResponse& /*response*/) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  return call.maps.WaitUntilTrained(*map, call.check);
}

}  // namespace rvsm
