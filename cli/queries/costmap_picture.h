// A costmap for people to look at.
#ifndef RVSM_CLI_QUERIES_COSTMAP_PICTURE_H_
#define RVSM_CLI_QUERIES_COSTMAP_PICTURE_H_

#include "files/image.h"
#include "rvsm/map_spec.h"
#include "rvsm/planning.h"

namespace rvsm::cli {

// Blocked cells are black, unknown ones pale grey, and free ones have a tint of their ground's
// class. Beyond 4,096 cells across, a pixel shows the worst of its cells.
Image DrawCostmap(const Costmap& costmap, const MapSpec& spec);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_QUERIES_COSTMAP_PICTURE_H_
