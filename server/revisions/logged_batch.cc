#include "server/revisions/logged_batch.h"

#include "server/store/tile_list.h"
#include "wire/arrays.h"
#include "wire/batch.h"

namespace rvsm {

absl::StatusOr<Batch> MovedBatch(const v1::Batch& message, const Eigen::Isometry3d& map_from_sensor,
                                 BatchArrays& arrays) {
  RVSM_ASSIGN_OR_RETURN(Batch batch, FromProto(message, arrays));
  if (!message.has_map_points()) {
    batch.map_from_sensor = map_from_sensor;
  } else if (!map_from_sensor.affine().isIdentity(0)) {
    for (const Eigen::Vector3d& point : batch.map_points)
      arrays.map_points.push_back(map_from_sensor * point);
    batch.map_points = arrays.map_points;
    if (batch.sensor_origin) batch.sensor_origin = map_from_sensor * *batch.sensor_origin;
  }
  return batch;
}

absl::StatusOr<BatchEvidence> BinLoggedBatch(const Map& map, const HeldShards& held,
                                             const v1::Batch& message,
                                             const Eigen::Isometry3d& map_from_sensor) {
  BatchArrays arrays;
  RVSM_ASSIGN_OR_RETURN(const Batch batch, MovedBatch(message, map_from_sensor, arrays));
  return BinBatch(map.spec, map.labels, batch, [&](int32_t x, int32_t y) {
    return held.Keeps({map.id, {x, y, 0}});
  });
}

store::Placement PlacementOf(const Map& map, const Eigen::Isometry3d& map_from_sensor,
                             const BatchEvidence& evidence) {
  store::Placement placement;
  placement.set_map(map.id);
  PackPose(map_from_sensor, *placement.mutable_map_from_sensor());
  *placement.mutable_tiles() = PackTiles(evidence.tiles, &TileDelta::key);
  return placement;
}

}  // namespace rvsm
