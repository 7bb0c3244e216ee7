#include "core/space/region.h"

#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {

absl::Status ValidateBox(const Eigen::AlignedBox3d& box) {
  for (int axis = 0; axis < 3; ++axis) {
    const double low = box.min()[axis], high = box.max()[axis];
    if (!(std::abs(low) <= kMaxCoordinateM && std::abs(high) <= kMaxCoordinateM)) {
      return Invalid("the box must be finite and within ", kMaxCoordinateM, " m of the origin");
    }
    if (low > high) {
      return Invalid("the box is inverted: its least ", std::string(1, "xyz"[axis]), " is ", low,
                     " and its greatest is ", high);
    }
  }
  return absl::OkStatus();
}

absl::Status ValidateResolution(double resolution_m) {
  if (resolution_m >= 1e-4 && resolution_m <= 1e4) return absl::OkStatus();
  return Invalid("the resolution is ", resolution_m, " m; it must be from 0.0001 to 10000");
}

absl::Status CheckSurfaceTiles(size_t count) {
  if (count <= kMaxSurfaceTiles) return absl::OkStatus();
  return Invalid("the box holds points in more than ", kMaxSurfaceTiles,
                 " tiles; take it in parts");
}

Eigen::AlignedBox3d InMetres(const TileBox& tiles, double tile_size_m) {
  if (tiles.isEmpty()) return {};
  return {tile_size_m * tiles.min().cast<double>(),
          tile_size_m * (tiles.max() + Eigen::Vector3i::Ones()).cast<double>()};
}

absl::StatusOr<TileRange> TilesUnder(const Eigen::AlignedBox3d& box, double tile_size_m,
                                     std::optional<uint64_t> max_tiles) {
  RVSM_RETURN_IF_ERROR(ValidateBox(box));
  const Eigen::Array3i low = (box.min() / tile_size_m).array().floor().cast<int>();
  const Eigen::Array3i high = (box.max() / tile_size_m).array().floor().cast<int>();
  const double count = (high - low + 1).cast<double>().prod();
  if (max_tiles && count > static_cast<double>(*max_tiles)) {
    return Invalid("the region covers ", count, " tiles of ", tile_size_m, " m; the limit is ",
                   *max_tiles);
  }
  return TileRange{{low.x(), low.y(), low.z()}, {high.x(), high.y(), high.z()}};
}

Eigen::Array3d CellsCovering(const Eigen::AlignedBox3d& box, double resolution_m) {
  // The slack keeps a side that is a whole number of cells, but for rounding, from gaining one.
  return (box.sizes().array() / resolution_m - 1e-6).ceil().max(1);
}

}  // namespace rvsm
