// A tile's surface points, as a watch sends them. docs/storage.md gives the layout.
#ifndef RVSM_WIRE_SURFACE_CODEC_H_
#define RVSM_WIRE_SURFACE_CODEC_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/surface/tile_surface.h"

namespace rvsm {

inline constexpr uint32_t kNewestSurfaceEncoding = 1;

// Null has no bytes. The points keep their order, which settles ties between them.
absl::StatusOr<std::string> EncodeSurface(const TileSurface* surface);
absl::StatusOr<std::shared_ptr<const TileSurface>> DecodeSurface(std::string_view bytes,
                                                                 size_t class_count);

}  // namespace rvsm

#endif  // RVSM_WIRE_SURFACE_CODEC_H_
