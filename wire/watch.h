// What both ends of a watch stream must agree on.
#ifndef RVSM_WIRE_WATCH_H_
#define RVSM_WIRE_WATCH_H_

#include <string_view>

#include "core/query/predict.h"
#include "core/space/region.h"
#include "core/status_macros.h"
#include "files/fingerprint.h"
#include "rvsm/limits.h"
#include "rvsm/v1/watch.pb.h"

namespace rvsm {

inline TileKey FromProto(const v1::TileIndex& tile) { return {tile.x(), tile.y(), tile.z()}; }

inline void ToProto(const TileKey& tile, v1::TileIndex& out) {
  out.set_x(tile.x);
  out.set_y(tile.y);
  out.set_z(tile.z);
}

inline uint64_t DigestOf(std::string_view encoded) {
  return encoded.empty() ? 0 : Fingerprint(encoded);
}

// The tiles under the box and its margin, and those that blend into the box.
inline absl::StatusOr<TileRange> WatchedTiles(const Eigen::AlignedBox3d& box, double margin_m,
                                              double tile_size_m) {
  RVSM_RETURN_IF_ERROR(ValidateBox(box));
  if (!(margin_m >= 0 && margin_m <= kMaxWatchMarginTiles * tile_size_m)) {
    return Invalid("the margin is ", margin_m, " m; it must be from 0 to ",
                   kMaxWatchMarginTiles * tile_size_m);
  }
  const Eigen::Vector3d margin =
      Eigen::Vector3d::Constant(std::max(margin_m, 1.01 * kBlendReach * tile_size_m));
  return TilesUnder({box.min() - margin, box.max() + margin}, tile_size_m, kMaxWatchTiles);
}

}  // namespace rvsm

#endif  // RVSM_WIRE_WATCH_H_
