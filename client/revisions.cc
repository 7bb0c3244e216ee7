#include "wire/revisions.h"

#include "client/call.h"
#include "core/status_macros.h"

namespace rvsm {

absl::StatusOr<std::vector<BatchInfo>> Client::ListBatches(const std::string& map,
                                                           const std::string& source,
                                                           const TimeRange& times,
                                                           const CallOptions& options) const {
  RVSM_RETURN_IF_ERROR(ValidateName("map", map));
  if (!source.empty()) RVSM_RETURN_IF_ERROR(ValidateName("source", source));
  v1::ListBatchesRequest request;
  request.set_map(map);
  request.set_source(source);
  ToProto(times, *request.mutable_times());
  std::vector<BatchInfo> batches;
  RVSM_RETURN_IF_ERROR(WithFailover(connection_, options, [&](Call& call) {
    batches.clear();
    return call.ReadAll(*call.stub().ListBatches(call.context(), request),
                        [&batches](const v1::ListBatchesResponse& response) {
                          for (const v1::BatchInfo& batch : response.batches())
                            batches.push_back(FromProto(batch));
                          return absl::OkStatus();
                        });
  }));
  return batches;
}

absl::StatusOr<RevisionCounts> Client::CorrectPoses(const std::string& map,
                                                    const Correction& correction,
                                                    const CallOptions& options) const {
  RVSM_RETURN_IF_ERROR(ValidateName("map", map));
  v1::CorrectPosesRequest request;
  request.set_map(map);
  RVSM_RETURN_IF_ERROR(ToProto(correction, request));
  RVSM_ASSIGN_OR_RETURN(
      const auto response,
      CallUnary(connection_, options, &v1::MapService::Stub::CorrectPoses, request));
  return FromProto(response.batches());
}

absl::StatusOr<RevisionCounts> Client::RetractBatches(const std::string& map,
                                                      const Retraction& retraction,
                                                      const CallOptions& options) const {
  RVSM_RETURN_IF_ERROR(ValidateName("map", map));
  v1::RetractBatchesRequest request;
  request.set_map(map);
  RVSM_RETURN_IF_ERROR(ToProto(retraction, request));
  RVSM_ASSIGN_OR_RETURN(
      const auto response,
      CallUnary(connection_, options, &v1::MapService::Stub::RetractBatches, request));
  return FromProto(response.batches());
}

}  // namespace rvsm
