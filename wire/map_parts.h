// Parts of a map file, as they travel in batches.
#ifndef RVSM_WIRE_MAP_PARTS_H_
#define RVSM_WIRE_MAP_PARTS_H_

#include "core/merge/map_part.h"
#include "rvsm/map_spec.h"
#include "rvsm/v1/map_file.pb.h"

namespace rvsm {

// Accepts any message.
absl::StatusOr<std::shared_ptr<const MapPart>> FromProto(const v1::MapPart& part);

// How many times their unpacked size a part's own tiles may take while they are moved into a map,
// which spreads each mark over the columns that it overlaps.
double GrowthOnMerging(double file_column_m, const MapSpec& map);

// The most memory that it takes to bin the part.
uint64_t BytesToMerge(const v1::MapPart& part, const MapSpec& map);

// Whether a map with tiles of this size can have the tile.
bool IsWithinReach(const TileKey& tile, double tile_size_m);

}  // namespace rvsm

#endif  // RVSM_WIRE_MAP_PARTS_H_
