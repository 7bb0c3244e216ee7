#include "cli/queries/distance_writer.h"

#include "absl/strings/str_format.h"
#include "cli/csv.h"
#include "core/bytes.h"
#include "core/spec/names.h"
#include "readers/clouds/npy.h"
#include "server/process/json.h"

namespace rvsm::cli {

std::string DistanceWriter::Head(std::vector<size_t> shape) const {
  shape.push_back(4);
  if (form_ == AnswerForm::kNpy) return NpyHeader("<f4", shape);
  if (form_ == AnswerForm::kJson) return JsonAnswerHead(spec_);
  if (form_ == AnswerForm::kCsv)
    return "x,y,z,state,distance_m,gradient_x,gradient_y,gradient_z,class\n";
  return absl::StrFormat("%12s %12s %9s  %-8s  %8s  %-20s  %s\n", "x", "y", "z", "state",
                         "distance", "gradient", "class");
}

std::string DistanceWriter::Row(const Eigen::Vector3d& point, const Distances& distances,
                                size_t i) {
  const float distance_m = distances.distance_m[i];
  const Eigen::Vector3f& gradient = distances.gradient[i];
  const char* state = StateName(distances.occupancy[i]);
  const std::string name = ClassName(spec_, distances.surface_class[i]);
  const bool answered = !std::isnan(distance_m);
  if (form_ == AnswerForm::kJson) {
    const auto rounded = [](float value) { return std::round(1e4 * value) / 1e4; };
    const Json json = {{"x", point.x()},
                       {"y", point.y()},
                       {"z", point.z()},
                       {"state", state},
                       {"distance_m", answered ? Json(rounded(distance_m)) : Json()},
                       {"gradient", answered ? ToJson(gradient.unaryExpr(rounded).eval()) : Json()},
                       {"class", name.empty() ? Json() : Json(name)}};
    return (std::exchange(started_, true) ? ",\n" : "\n") + JsonText(json);
  }
  if (form_ == AnswerForm::kCsv) {
    const std::string values = answered ? absl::StrFormat("%.4f,%.4f,%.4f,%.4f", distance_m,
                                                          gradient.x(), gradient.y(), gradient.z())
                                        : ",,,";
    return absl::StrFormat("%.4f,%.4f,%.4f,%s,%s,%s\n", point.x(), point.y(), point.z(), state,
                           values, CsvField(name));
  }
  const std::string values = answered
                                 ? absl::StrFormat("%8.3f  %6.3f %6.3f %6.3f  %s", distance_m,
                                                   gradient.x(), gradient.y(), gradient.z(), name)
                                 : "(no answer)";
  return absl::StrFormat("%12.3f %12.3f %9.3f  %-8s  %s\n", point.x(), point.y(), point.z(), state,
                         absl::StripTrailingAsciiWhitespace(values));
}

std::string DistanceWriter::Rows(std::span<const Eigen::Vector3d> points,
                                 const Distances& distances, size_t first) {
  std::string text;
  for (size_t i = first; i < first + points.size(); ++i) {
    if (form_ == AnswerForm::kNpy) {
      const Eigen::Vector3f& gradient = distances.gradient[i];
      AppendFixed(text,
                  std::array{distances.distance_m[i], gradient.x(), gradient.y(), gradient.z()});
    } else {
      text += Row(points[i - first], distances, i);
    }
  }
  return text;
}

}  // namespace rvsm::cli
