#include <iostream>
#include <set>

#include "absl/strings/numbers.h"
#include "absl/synchronization/mutex.h"
#include "bench/benchmarks.h"
#include "readers/recordings/recording.h"
#include "tests/support/must.h"

namespace rvsm::bench {

std::vector<sim::Scan> ReadSequence(const std::filesystem::path& folder) {
  const auto predicted = Must(OpenRecording(folder, {.labels = "predictions"}));
  const auto truth = Must(OpenRecording(folder, {}));
  std::vector<sim::Scan> scans;
  for (size_t i = 0; i < predicted->size(); ++i) {
    const Batch batch = Must(predicted->Next());
    const auto labels = Must(truth->Next()).labels;
    scans.push_back({batch.map_from_sensor,
                     {batch.points.begin(), batch.points.end()},
                     {labels.begin(), labels.end()},
                     {batch.labels.begin(), batch.labels.end()}});
  }
  return scans;
}

}  // namespace rvsm::bench

int main(int argc, char** argv) {
  namespace bench = rvsm::bench;
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  const std::set<std::string> all = {
      "speed",  "distances", "quality", "soft",   "drive", "long-drive", "overload", "revisions",
      "months", "link",      "cluster", "python", "ros",   "map-files",  "thinning", "camera"};
  std::set<std::string> chosen;
  std::vector<std::filesystem::path> sequences;
  int scans = 3000;
  for (const std::string argument : std::span(argv + 1, argc - 1)) {
    if (all.contains(argument)) {
      chosen.insert(argument);
    } else if (std::filesystem::is_directory(argument + "/predictions")) {
      sequences.emplace_back(argument);
    } else if (!absl::SimpleAtoi(argument, &scans) || scans < 100) {
      std::cerr
          << "usage: rvsm_bench [speed] [distances] [quality] [soft] [drive] [long-drive]\n"
             "                  [overload] [revisions] [months] [link] [cluster] [python] [ros]\n"
             "                  [map-files] [thinning] [camera] [SCANS] [SEQUENCE...]\n"
             "A sequence is a SemanticKITTI folder with labels/ and predictions/. SCANS is the\n"
             "drive's length, at least 100.\n";
      return 2;
    }
  }
  if (chosen.empty()) chosen = all;
  setvbuf(stdout, nullptr, _IOLBF, 0);
  for (const char* name : {"speed", "distances", "quality", "python", "ros", "map-files"}) {
    if (sequences.empty() && chosen.erase(name) > 0)
      std::cerr << "skipping " << name << ": no sequence was given\n";
  }
  if (chosen.contains("speed")) bench::Speed(sequences);
  if (chosen.contains("distances")) bench::DistanceSpeed(sequences);
  if (chosen.contains("quality")) bench::Quality(sequences);
  if (chosen.contains("python")) bench::PythonSpeed(sequences[0]);
  if (chosen.contains("ros")) bench::RosDelay(sequences[0]);
  if (chosen.contains("map-files")) bench::MapFiles(sequences);
  if (chosen.contains("thinning")) bench::ThinnedUploads(sequences);
  if (chosen.contains("camera")) {
    for (const bool compact : {false, true}) bench::DepthCamera(compact);
  }
  if (chosen.contains("soft")) {
    for (const int columns : {120, 1920}) bench::SoftEvidence(columns);
  }
  if (chosen.contains("drive")) bench::PacedDrive(scans);
  if (chosen.contains("long-drive")) bench::LongDrive(10 * scans);
  if (chosen.contains("overload")) {
    for (const int memory_mib : {256, 1024}) bench::Overload(memory_mib);
  }
  if (chosen.contains("revisions")) bench::Revisions();
  if (chosen.contains("months")) bench::Months();
  if (chosen.contains("link")) bench::DistantLink();
  if (chosen.contains("cluster")) bench::Cluster(scans);
  return 0;
}
