#include "server/tables/batch_memory.h"

#include <bit>

#include "rvsm/limits.h"
#include "wire/map_parts.h"

namespace rvsm {
namespace {

// Beyond its voxels, cells and marks: its delta, its sightings and its place in the queues.
constexpr size_t kBytesPerTile = 3000;

// About ByteSizeLong, which takes milliseconds over a large batch's labels.
size_t BytesOnTheWire(const v1::Batch& message) {
  if (message.labels().empty()) return message.ByteSizeLong();
  uint32_t all_bits = 1;
  for (const uint32_t label : message.labels()) all_bits |= label;
  const size_t label_bytes = size_t{(std::bit_width(all_bits) + 6U) / 7} * message.labels_size();
  return label_bytes + message.sensor_points().ByteSizeLong() +
         message.map_points().ByteSizeLong() + message.confidences().size() +
         message.probabilities().size();
}

// It is held as it arrived, as it was parsed, and twice more while it is written.
size_t BytesToLog(const v1::Batch& message) {
  return 4 * BytesOnTheWire(message) + sizeof(uint32_t) * message.labels_size();
}

size_t BytesExpanded(const v1::Batch& message) {
  const v1::CompactPoints& compact = message.compact_points();
  return std::min<size_t>(compact.count(), kMaxBatchPoints) *
         (40 + 5 * std::min<size_t>(compact.probabilities_per_point(), kMaxClasses));
}

}  // namespace

size_t PointsIn(const v1::Batch& message) {
  return std::min<size_t>(kMaxBatchPoints,
                          message.compact_points().count() +
                              message.sensor_points().xyz().size() / sizeof(Eigen::Vector3f) +
                              message.map_points().xyz().size() / sizeof(Eigen::Vector3d));
}

size_t LeastBytesFor(const v1::Batch& message) {
  return std::max(BytesToLog(message), BytesExpanded(message) + 80 * PointsIn(message));
}

size_t LikelyBytesFor(const MapSpec& spec, const v1::Batch& message) {
  if (message.has_map_part()) return BytesToLog(message) + BytesToMerge(message.map_part(), spec);
  // Rays reach about a quarter of the tiles in the cube around their sensor.
  const bool has_rays = !message.has_map_points() || message.map_points().has_sensor_origin();
  const auto across = static_cast<size_t>(2 * FreeRangeM(spec) / spec.tile_size_m + 1);
  const size_t points = PointsIn(message);
  const size_t ray_tiles = has_rays ? std::min(across * across * across / 4, points * across) : 0;
  return BytesToLog(message) + BytesExpanded(message) + 100 * points +
         ray_tiles * Lattice::Of(spec).voxel_count() / 8;
}

size_t BytesToAdd(const MapSpec& spec, const v1::Batch& message, const BatchEvidence& evidence) {
  const size_t set_bytes = Lattice::Of(spec).voxel_count() / 8;
  size_t deltas = 0, tiles = 0;
  for (const TileDelta& tile : evidence.tiles) {
    deltas += tile.cells.MemoryBytes() + tile.marks.size() * sizeof(Mark) +
              (tile.seen.any() ? set_bytes : 0) + (tile.whole ? tile.whole->MemoryBytes() : 0);
    tiles += kBytesPerTile + (tile.view && tile.marks.empty() ? 0 : set_bytes);
  }
  const size_t logged = BytesToLog(message);
  // By the time that the deltas are copied into the tiles, half of the message's copies are gone.
  return std::max(logged + deltas, logged / 2 + 2 * deltas) + tiles;
}

}  // namespace rvsm
