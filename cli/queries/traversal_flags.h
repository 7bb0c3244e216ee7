// The flags that describe the vehicle, for the costmap and path commands.
#ifndef RVSM_CLI_QUERIES_TRAVERSAL_FLAGS_H_
#define RVSM_CLI_QUERIES_TRAVERSAL_FLAGS_H_

#include <optional>
#include <string>
#include <vector>

#include "cli/queries/queried_map.h"
#include "rvsm/planning.h"

namespace rvsm::cli {

struct TraversalFlags : QueriedMapFlags {
  std::string band = "0.3,2", costs;
  double max_slope = Traversal().max_slope;
  std::optional<double> step_up_m, step_down_m, height_m;

  // --server, --map, `others`, and the flags above.
  std::vector<Flag> WithTraversal(std::vector<Flag> others);
  absl::StatusOr<Traversal> ParseTraversal(const MapSpec& spec) const;
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_QUERIES_TRAVERSAL_FLAGS_H_
