#include "cli/queries/traversal_flags.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/spec/quoted.h"

namespace rvsm::cli {

std::vector<Flag> TraversalFlags::WithTraversal(std::vector<Flag> others) {
  others.insert(
      others.end(),
      {{"--step-up", &step_up_m, "METRES", "The highest step that the vehicle climbs (0.3)"},
       {"--step-down", &step_down_m, "METRES",
        "The deepest step that it descends (the same as up)"},
       {"--height", &height_m, "METRES", "The headroom that it needs (2)"},
       {"--band", &band, "MIN,MAX", "Both --step-up and --height, unless they are given"},
       {"--max-slope", &max_slope, "RATIO", "The steepest ground, as rise over run"},
       {"--costs", &costs, "CLASS=COST,...",
        "Ground costs from 0 to 254, which forbids; * is every other class"}});
  return With(std::move(others));
}

absl::StatusOr<Traversal> TraversalFlags::ParseTraversal(const MapSpec& spec) const {
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> heights, ParseList("--band", band, 2, "MIN,MAX"));
  // In a query 0 stands for the step up, which is not what someone who gives 0 means.
  if (step_down_m && !(*step_down_m > 0))
    return Invalid("--step-down is ", *step_down_m, " m; it must be above 0");
  Traversal traversal{.band_min_m = step_up_m.value_or(heights[0]),
                      .band_max_m = height_m.value_or(heights[1]),
                      .max_slope = max_slope,
                      .step_down_m = step_down_m.value_or(0)};
  if (costs.empty()) return traversal;
  traversal.class_costs.assign(spec.classes.size(), kUnknownCost);
  uint8_t others = 0;
  for (const absl::string_view piece : absl::StrSplit(costs, ',', absl::SkipWhitespace())) {
    const std::string entry(piece);
    const size_t equals = entry.rfind('=');
    uint32_t cost = 0;
    if (equals == std::string::npos || !absl::SimpleAtoi(entry.substr(equals + 1), &cost) ||
        cost > kBlockedCost) {
      return Invalid("--costs needs CLASS=COST with a cost from 0 to 254, found ", Quoted(entry));
    }
    const std::string name(absl::StripAsciiWhitespace(piece.substr(0, equals)));
    const absl::StatusOr<uint8_t> index = ClassNamed(name, spec);
    if (name != "*") RVSM_RETURN_IF_ERROR(index.status());
    (index.ok() ? traversal.class_costs[*index] : others) = cost;
  }
  std::ranges::replace(traversal.class_costs, kUnknownCost, others);
  return traversal;
}

}  // namespace rvsm::cli
