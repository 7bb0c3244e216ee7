#include "server/viewer/page_bytes.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/bytes.h"
#include "core/status_macros.h"

namespace rvsm {

absl::StatusOr<std::vector<double>> NumbersOf(const HttpRequest& request, const char* name,
                                              std::optional<size_t> count) {
  std::vector<double> numbers;
  bool valid = true;
  const std::string text = request.Get(name);
  if (text.empty() && !count) return numbers;
  for (const absl::string_view word : absl::StrSplit(text, ','))
    valid =
        valid && absl::SimpleAtod(word, &numbers.emplace_back()) && std::isfinite(numbers.back());
  if (valid && numbers.size() == count.value_or(numbers.size())) return numbers;
  return Invalid("the parameter ", name, " needs ", count ? absl::StrCat(*count, " ") : "",
                 "finite numbers with commas between");
}

absl::StatusOr<Eigen::AlignedBox3d> RequestedBox(const HttpRequest& request) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> numbers, NumbersOf(request, "box", 6));
  return Eigen::AlignedBox3d(Eigen::Vector3d(numbers.data()), Eigen::Vector3d(&numbers[3]));
}

absl::Status AppendViewerPoint(const Eigen::Vector3d& offset, uint8_t class_index,
                               const std::array<float, 3>& shares, std::string& out) {
  if (out.size() >= kMostViewerPoints * kViewerPointBytes)
    return Invalid("the box holds more than ", kMostViewerPoints,
                   " points; choose a coarser resolution");
  for (const double coordinate : offset) AppendFixed(out, static_cast<float>(coordinate));
  AppendFixed(out, class_index);
  for (const float share : shares) AppendFixed(out, static_cast<uint8_t>(std::lrint(255 * share)));
  return absl::OkStatus();
}

}  // namespace rvsm
