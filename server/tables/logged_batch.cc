#include "server/tables/logged_batch.h"

#include "core/status_macros.h"
#include "server/tables/batch_memory.h"
#include "wire/arrays.h"

namespace rvsm {

absl::StatusOr<Batch> MovedBatch(const v1::Batch& message,
                                 const google::protobuf::RepeatedField<double>& map_from_sensor,
                                 BatchArrays& arrays) {
  RVSM_ASSIGN_OR_RETURN(const Eigen::Isometry3d pose, UnpackPose(map_from_sensor));
  RVSM_ASSIGN_OR_RETURN(Batch batch, FromProto(message, arrays));
  if (!message.has_map_points()) {
    batch.map_from_sensor = pose;
  } else if (!pose.affine().isIdentity(0)) {
    for (const Eigen::Vector3d& point : batch.map_points) arrays.map_points.push_back(pose * point);
    batch.map_points = arrays.map_points;
    if (batch.sensor_origin) batch.sensor_origin = pose * *batch.sensor_origin;
  }
  return batch;
}

absl::Status ClaimIfLarge(const Map& map, const v1::Batch& message, WorkMemory::Claim& memory,
                          const CancelCheck& check) {
  const size_t likely = LikelyBytesFor(map.spec, message);
  return memory.memory().IsOrdinaryBatch(likely) ? absl::OkStatus() : memory.Insist(likely, check);
}

absl::StatusOr<BatchEvidence> BinHeld(const Map& map, const HeldShards& held, const Batch& batch,
                                      size_t class_count) {
  RVSM_ASSIGN_OR_RETURN(const SharedDefinition then, map.WithClassCount(class_count));
  const ColumnFilter kept = [&](int32_t x, int32_t y) { return held.Keeps({map.id, {x, y, 0}}); };
  return BinBatch(then->spec, then->labels, batch, held.all() ? ColumnFilter() : kept,
                  ThreadsForPoints(batch.size()));
}

}  // namespace rvsm
