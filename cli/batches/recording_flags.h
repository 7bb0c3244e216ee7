// The flags that say how to read a recording.
#ifndef RVSM_CLI_BATCHES_RECORDING_FLAGS_H_
#define RVSM_CLI_BATCHES_RECORDING_FLAGS_H_

#include "cli/shared_flags.h"
#include "readers/recordings/recording.h"

namespace rvsm::cli {

struct RecordingFlags {
  std::string path, poses, origin, viewpoint, intrinsics;
  RecordingOptions given{.labels = "labels"};  // Those that need no parsing.
  double start_time_s = 0;

  // The path, which `what` describes, then `others`, then the rest of these flags.
  std::vector<Flag> With(const std::string& what, std::vector<Flag> others);
  // Warnings go to standard error. `classes` gives the labels of names.
  RecordingOrError Open(const MapSpec& classes, std::optional<LabelColors> colors = {},
                        decltype(RecordingOptions::was_sent) was_sent = {}) const;
};

// Prints each different warning once, and only the first few.
Warn WarnOnStandardError();

}  // namespace rvsm::cli

#endif  // RVSM_CLI_BATCHES_RECORDING_FLAGS_H_
