// The points of scans with true labels, for scoring or calibrating a map.
#ifndef RVSM_CLI_SCORING_TRUE_POINTS_H_
#define RVSM_CLI_SCORING_TRUE_POINTS_H_

#include "absl/functional/function_ref.h"
#include "cli/batches/recording_flags.h"

namespace rvsm::cli {

struct TruePoints {
  std::vector<Eigen::Vector3d> places;  // In the map frame.
  std::vector<uint8_t> classes;
};

// Visits each scan with those of every `stride`th of its points that have a class of the map.
absl::Status ForEachTrueScan(const RecordingFlags& input, const MapSpec& spec, int stride,
                             absl::FunctionRef<absl::Status(const TruePoints&)> visit);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_SCORING_TRUE_POINTS_H_
