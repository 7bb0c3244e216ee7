// What the viewer's page asks of the maps. page/api.js is the other end.
#ifndef RVSM_SERVER_VIEWER_MAP_DATA_H_
#define RVSM_SERVER_VIEWER_MAP_DATA_H_

#include "server/http/route.h"
#include "server/viewer/viewed_maps.h"

namespace rvsm {

// JSON: the names of the maps.
absl::StatusOr<std::string> RenderMaps(ViewedMaps& maps, const HttpRequest& request,
                                       const CancelCheck& check);
// JSON: a map's figures, its sources, and its columns that changed after the stamp "since", or all
// that hold points.
absl::StatusOr<std::string> RenderStatus(ViewedMaps& maps, const HttpRequest& request,
                                         const CancelCheck& check);
// JSON: the map's zones.
absl::StatusOr<std::string> RenderZones(const MapView& view);
// JSON: all that the map says of the place "at".
absl::StatusOr<std::string> RenderPlace(const MapView& view);

// A viewer point (page_bytes.h) for each point in "box", from its lowest corner. For the surface at
// "resolution" the shares are the confidence and the uncertainty. For a relevance vector the first
// is 1 if it speaks for its class and 0 if against.
absl::StatusOr<std::string> RenderSurface(const MapView& view);
absl::StatusOr<std::string> RenderVectors(const MapView& view);
// The vertices as for a surface, their normals as four int8 each, the triangles as three uint32
// each, and the number of vertices as a uint32.
absl::StatusOr<std::string> RenderMesh(const MapView& view);

}  // namespace rvsm

#endif  // RVSM_SERVER_VIEWER_MAP_DATA_H_
