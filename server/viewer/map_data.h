// What the viewer's page asks of the maps. page/api.js is the other end.
#ifndef RVSM_SERVER_VIEWER_MAP_DATA_H_
#define RVSM_SERVER_VIEWER_MAP_DATA_H_

#include "server/http/route.h"
#include "server/rpc/handlers.h"

namespace rvsm {

// JSON: the names of the maps.
absl::StatusOr<std::string> RenderMaps(CallContext& call, const HttpRequest& request);
// JSON: a map's figures, its sources, and its columns that changed after the stamp "since", or all
// that hold points.
absl::StatusOr<std::string> RenderStatus(CallContext& call, const HttpRequest& request);
// JSON: all that the map says of the place "at".
absl::StatusOr<std::string> RenderPlace(CallContext& call, const HttpRequest& request);

// 16 bytes a point in "box": float32 x, y and z from its lowest corner, the class index, two values
// in 255ths and a zero. For the surface at "resolution" these are the confidence and the
// uncertainty, and for a relevance vector the first is 1 if it speaks for its class and 0 if
// against.
absl::StatusOr<std::string> RenderSurface(CallContext& call, const HttpRequest& request);
absl::StatusOr<std::string> RenderVectors(CallContext& call, const HttpRequest& request);

}  // namespace rvsm

#endif  // RVSM_SERVER_VIEWER_MAP_DATA_H_
