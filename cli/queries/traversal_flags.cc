#include "cli/queries/traversal_flags.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/spec/quoted.h"

namespace rvsm::cli {

std::vector<Flag> TraversalFlags::WithTraversal(std::vector<Flag> others) {
  others.insert(others.end(),
                {{"--band", &band, "MIN,MAX", "Heights above the ground at which something blocks"},
                 {"--max-slope", &max_slope, "RATIO", "The steepest ground, as rise over run"},
                 {"--costs", &costs, "CLASS=COST,...",
                  "Ground costs from 0 to 254, which forbids; * is every other class"}});
  return With(std::move(others));
}

absl::StatusOr<Traversal> TraversalFlags::ParseTraversal(const MapSpec& spec) const {
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> heights, ParseList("--band", band, 2, "MIN,MAX"));
  Traversal traversal{heights[0], heights[1], max_slope};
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
    const auto found = std::ranges::find(spec.classes, name, &SemanticClass::name);
    if (found == spec.classes.end() && name != "*") {
      return Invalid("the map has no class ", Quoted(name), "; `rvsm info --map ", spec.name,
                     "` lists its classes");
    }
    (found == spec.classes.end() ? others : traversal.class_costs[found - spec.classes.begin()]) =
        cost;
  }
  std::ranges::replace(traversal.class_costs, kUnknownCost, others);
  return traversal;
}

}  // namespace rvsm::cli
