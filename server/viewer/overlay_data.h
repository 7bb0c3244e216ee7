// What the viewer's page lays over a map. page/overlay.js is the other end.
#ifndef RVSM_SERVER_VIEWER_OVERLAY_DATA_H_
#define RVSM_SERVER_VIEWER_OVERLAY_DATA_H_

#include "server/http/route.h"
#include "server/viewer/viewed_maps.h"

namespace rvsm {

// Each gives a viewer point, from the lowest corner of "box", for each known cell of that box. A
// cell is a voxel wide.

// On the ground, with the cost in place of the class. It is the default vehicle's costmap.
absl::StatusOr<std::string> RenderCostmap(const MapView& view);
// At the box's lowest height. The shares are the distance out of "reach", and the gradient's x and
// y from -1 to 1. It leaves out the floor, and the class indices in "without".
absl::StatusOr<std::string> RenderSlice(const MapView& view);

}  // namespace rvsm

#endif  // RVSM_SERVER_VIEWER_OVERLAY_DATA_H_
