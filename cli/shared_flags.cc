#include "cli/shared_flags.h"

#include "client/formats/text_file.h"
#include "core/map/quoted.h"

namespace rvsm::cli {

std::vector<Flag> MapFlags::With(std::vector<Flag> others, bool map_required) {
  others.insert(others.begin(), {{"--server", &server, "HOST:PORT", "The server"},
                                 {"--map", &map, "NAME", "The map", map_required}});
  return others;
}

absl::StatusOr<std::vector<double>> ParseList(const char* flag, const std::string& text,
                                              size_t count, const char* form) {
  absl::StatusOr<std::vector<double>> numbers = ParseNumbers(text);
  if (numbers.ok() && numbers->size() == count) return numbers;
  return Invalid(flag, " needs ", form, " as finite numbers, found ", Quoted(text));
}

absl::StatusOr<Eigen::AlignedBox3d> ParseBox(const std::string& text, const MapInfo& map) {
  if (text.empty() && map.bounds.isEmpty()) return Invalid("the map is empty; give --box");
  if (text.empty()) return map.bounds;
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> numbers, ParseList("--box", text, 6, kBoxForm));
  return Eigen::AlignedBox3d(Eigen::Vector3d(numbers.data()), Eigen::Vector3d(&numbers[3]));
}

}  // namespace rvsm::cli
