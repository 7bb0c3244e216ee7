#include "cli/queries/distance_flags.h"

#include "absl/strings/str_split.h"
#include "core/spec/quoted.h"

namespace rvsm::cli {
namespace {

absl::StatusOr<std::vector<uint8_t>> ParseClasses(const char* flag, const std::string& text,
                                                  const MapSpec& spec) {
  // One name may have commas of its own.
  if (const auto one = ClassNamed(text, spec); one.ok()) return std::vector{*one};
  std::vector<uint8_t> indices;
  for (const absl::string_view piece : absl::StrSplit(text, ',', absl::SkipWhitespace())) {
    const std::string name(absl::StripAsciiWhitespace(piece));
    const absl::StatusOr<uint8_t> index = ClassNamed(name, spec);
    if (name != "unlabelled") RVSM_RETURN_IF_ERROR(Within(index.status(), flag));
    indices.push_back(index.value_or(kNoClass));
  }
  if (indices.empty() && !text.empty()) return Invalid(flag, " names no class");
  return indices;
}

}  // namespace

std::vector<Flag> DistanceFlags::WithPlanar(std::vector<Flag> others) {
  others.insert(others.end(),
                {{"--max-distance", &max_distance_m, "METRES", "How far to look for obstacles (5)"},
                 {"--unknown", &unknown, "AS",
                  "For distances, unknown space is no-answer, obstacle or free (no-answer; "
                  "obstacle in a costmap)"}});
  return others;
}

std::vector<Flag> DistanceFlags::With(std::vector<Flag> others) {
  others = WithPlanar(std::move(others));
  others.insert(
      others.end(),
      {{"--only", &only, "CLASS,...", "Measure to these classes alone; `unlabelled` is one too"},
       {"--without", &without, "CLASS,...", "Leave these classes out"},
       {"--min-height", &min_height_m, "METRES",
        "Leave out the floor, and what is at most this high above it (0.25 to 0.7)"}});
  return others;
}

absl::StatusOr<DistanceOptions> DistanceFlags::Parse(const MapSpec& spec) const {
  // In a query 0 stands for the default, which is not what someone who gives 0 means.
  if (max_distance_m && !(*max_distance_m > 0))
    return Invalid("--max-distance is ", *max_distance_m, " m; it must be above 0");
  DistanceOptions options{.max_distance_m = max_distance_m.value_or(0),
                          .min_height_m = min_height_m.value_or(0)};
  RVSM_ASSIGN_OR_RETURN(options.only_classes, ParseClasses("--only", only, spec));
  RVSM_ASSIGN_OR_RETURN(options.without_classes, ParseClasses("--without", without, spec));
  if (unknown == "obstacle") {
    options.unknown = UnknownSpace::kObstacle;
  } else if (unknown == "free") {
    options.unknown = UnknownSpace::kFree;
  } else if (!unknown.empty() && unknown != "no-answer") {
    return Invalid("--unknown is no-answer, obstacle or free, found ", Quoted(unknown));
  }
  return options;
}

absl::Status DistanceFlags::CheckUnused(const char* needed) const {
  if (!max_distance_m && !min_height_m && (only + without + unknown).empty())
    return absl::OkStatus();
  return Invalid("--max-distance, --unknown and the other flags for distances need ", needed);
}

}  // namespace rvsm::cli
