// Parts of a map file, as they travel in batches.
#ifndef RVSM_WIRE_MAP_PARTS_H_
#define RVSM_WIRE_MAP_PARTS_H_

#include "core/merge/map_part.h"
#include "rvsm/v1/map_file.pb.h"

namespace rvsm {

// Accepts any message.
absl::StatusOr<std::shared_ptr<const MapPart>> FromProto(const v1::MapPart& part);

// The most memory that its tiles take once they are unpacked.
uint64_t UnpackedBytes(const v1::MapPart& part);

// Whether a map with tiles of this size can have the tile.
bool IsWithinReach(const TileKey& tile, double tile_size_m);

}  // namespace rvsm

#endif  // RVSM_WIRE_MAP_PARTS_H_
