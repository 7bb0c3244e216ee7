// Gives one kind of value for any tile.
#ifndef RVSM_CORE_SPACE_TILE_SOURCE_H_
#define RVSM_CORE_SPACE_TILE_SOURCE_H_

#include <functional>
#include <memory>
#include "absl/status/statusor.h"
#include "core/space/tile.h"

namespace rvsm {

// Null for a tile that has no such value. It may fail, which ends the work that asked.
template <typename T>
using TileSource = std::function<absl::StatusOr<std::shared_ptr<const T>>(const TileKey&)>;

}  // namespace rvsm

#endif  // RVSM_CORE_SPACE_TILE_SOURCE_H_
