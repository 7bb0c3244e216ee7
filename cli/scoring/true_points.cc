#include "cli/scoring/true_points.h"

#include "cli/progress_bar.h"
#include "core/spec/label_table.h"

namespace rvsm::cli {

absl::Status ForEachTrueScan(const RecordingFlags& input, const MapSpec& spec, int stride,
                             absl::FunctionRef<absl::Status(const TruePoints&)> visit) {
  RVSM_ASSIGN_OR_RETURN(const auto recording, input.Open(spec));
  const LabelTable labels(spec);
  const ProgressBar bar;
  for (size_t index = 0; index < recording->size(); ++index) {
    bar.Show("reading", index, recording->size());
    RVSM_ASSIGN_OR_RETURN(const Batch batch, recording->Next());
    TruePoints scan;
    for (size_t i = 0; i < batch.labels.size(); i += stride) {
      const Eigen::Vector3d point = batch.points.empty()
                                        ? batch.map_points[i]
                                        : batch.map_from_sensor * batch.points[i].cast<double>();
      if (labels[batch.labels[i]] >= spec.classes.size() || !point.allFinite()) continue;
      scan.places.push_back(point), scan.classes.push_back(labels[batch.labels[i]]);
    }
    RVSM_RETURN_IF_ERROR(visit(scan));
  }
  return absl::OkStatus();
}

}  // namespace rvsm::cli
