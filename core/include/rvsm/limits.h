// What a server accepts. A request past a limit is refused at once, with the limit in the message.
#ifndef RVSM_LIMITS_H_
#define RVSM_LIMITS_H_

#include <cstddef>
#include <cstdint>

namespace rvsm {

inline constexpr size_t kMaxNameLength = 64;  // Of a map, a source or a class.
inline constexpr size_t kMaxClasses = 254;
inline constexpr size_t kMaxDeclaredLabels = 65'536;
inline constexpr size_t kMaxMaps = 1'000;
inline constexpr size_t kMaxMessageBytes = size_t{64} << 20;
inline constexpr size_t kMaxBatchPoints = 2'000'000;
inline constexpr size_t kMaxBatchTiles = 65'536;
inline constexpr size_t kMaxCorrections = 20'000;     // In one request.
inline constexpr size_t kMaxRetractions = 1'000'000;  // In one request.
inline constexpr double kMaxCoordinateM = 1e8;        // Holds UTM and Earth-centred coordinates.
inline constexpr double kMinTileSizeM = 0.25;
inline constexpr double kMaxTileSizeM = 64;
inline constexpr double kMaxFreeRangeTiles = 32;
inline constexpr double kMaxFreeRangeVoxels = 640;
inline constexpr double kMinVoxelSizeM = 0.05;  // Unless that is more than 1/20 of a tile.
inline constexpr int kMinVoxelsPerTile = 10;    // Along each axis.
inline constexpr int kMaxVoxelsPerTile = 80;
inline constexpr uint64_t kMaxBatchVoxels = uint64_t{1}
                                            << 30;  // In the tiles that have its points.
inline constexpr double kMaxClockToleranceS = 3'600;
inline constexpr size_t kMaxBodyBoxes = 16;
inline constexpr double kMaxBodyReachM = 30;  // From the sensor, along each axis.
inline constexpr uint64_t kMaxGridCells = 1'000'000'000;
inline constexpr uint64_t kMaxRegionTiles = 1'000'000;   // Under one grid, costmap or path.
inline constexpr uint64_t kMaxSurfaceTiles = 2'000'000;  // With points, in one surface query.
inline constexpr uint64_t kMaxCostmapCells = 4'000'000;
inline constexpr uint64_t kMaxWatchTiles = 100'000;
inline constexpr double kMaxWatchMarginTiles = 13;
inline constexpr size_t kMaxRays = 100'000;
inline constexpr double kMaxRayLengthM = 1'000;
inline constexpr uint64_t kMaxRayVoxels = 200'000'000;   // That one request's rays look at.
inline constexpr uint64_t kMaxRayMappedTiles = 200'000;  // Likewise.
inline constexpr size_t kMaxWaypoints = 100'000;
inline constexpr double kMaxPathLengthM = 10'000;
inline constexpr uint64_t kMaxPathColumns = 50'000'000;  // Of ground to work out around one path.
inline constexpr double kMaxPathReachM = 25;    // A path's radius, and any search of a costmap.
inline constexpr double kMaxDistanceTiles = 8;  // How far a distance query looks.
// Up to which it may leave surfaces out by height. A scan takes a lower step for part of its floor.
inline constexpr double kLeastMinHeightM = 0.25, kMaxMinHeightM = 0.7;
// The tiles within reach of each tile that holds places, summed over one request.
inline constexpr uint64_t kMaxDistanceSearches = 50'000'000;
inline constexpr uint64_t kMaxDistanceGridCells = 16'777'216;
inline constexpr size_t kMaxTrajectories = 100'000;  // In one request, as are the next two.
inline constexpr size_t kMaxSpheres = 500'000;
inline constexpr double kMaxTrajectoryVoxels = 2'500'000;  // Their length together.
inline constexpr double kMaxSphereRadiusTiles = 4;
inline constexpr size_t kMaxZones = 2'000;         // In one map.
inline constexpr size_t kMaxZoneCorners = 30'000;  // Of all those together.
inline constexpr size_t kMaxAlignPoints = 1'000'000;
inline constexpr size_t kMaxObjectColumns = 2'000'000;  // That hold the classes, in one request.
inline constexpr size_t kMaxObjects = 30'000;           // In one reply.

}  // namespace rvsm

#endif  // RVSM_LIMITS_H_
