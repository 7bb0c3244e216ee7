// The built-in viewer: the files in page/, and the routes that they read maps through.
#ifndef RVSM_SERVER_VIEWER_VIEWER_H_
#define RVSM_SERVER_VIEWER_VIEWER_H_

#include <atomic>
#include <vector>

#include "server/viewer/viewed_maps.h"

namespace rvsm {

// Both must outlive the routes.
std::vector<Route> ViewerRoutes(const std::shared_ptr<ViewedMaps>& maps,
                                const std::atomic<bool>& draining);

}  // namespace rvsm

#endif  // RVSM_SERVER_VIEWER_VIEWER_H_
