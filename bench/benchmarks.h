// The benchmarks, which print their figures. docs/benchmarks.md gives the method of each.
#ifndef RVSM_BENCH_BENCHMARKS_H_
#define RVSM_BENCH_BENCHMARKS_H_

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <thread>
#include <vector>

#include "sim/lidar.h"

namespace rvsm::bench {

void Speed(const std::vector<std::filesystem::path>& sequences);
void DistanceSpeed(const std::vector<std::filesystem::path>& sequences);
void Quality(const std::vector<std::filesystem::path>& sequences);
void PythonSpeed(const std::filesystem::path& sequence);
void MapFiles(const std::vector<std::filesystem::path>& sequences);
void RosDelay(const std::filesystem::path& sequence);
void SoftEvidence(int columns);
void PacedDrive(int scans);
void ThinnedUploads(const std::vector<std::filesystem::path>& sequences);
void DepthCamera(bool compact);
void LongDrive(int scans);
void Overload(int memory_mib);
void Revisions();
void Months();
void DistantLink();
void Cluster(int scans);

// The scans of a SemanticKITTI sequence: `labels` from its predictions, `truth` from its labels.
std::vector<sim::Scan> ReadSequence(const std::filesystem::path& folder);

inline double Now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

inline void SleepUntil(double when) {
  std::this_thread::sleep_for(std::chrono::duration<double>(when - Now()));
}

inline double Quantile(std::vector<double> values, double share) {
  std::sort(values.begin(), values.end());
  return values.at(static_cast<size_t>(share * static_cast<double>(values.size() - 1)));
}

// The median of the seconds that `runs` calls take.
template <typename Work>
double Time(int runs, Work work) {
  std::vector<double> seconds;
  for (int run = 0; run < runs; ++run) {
    const double start = Now();
    work();
    seconds.push_back(Now() - start);
  }
  return Quantile(seconds, 0.5);
}

}  // namespace rvsm::bench

#endif  // RVSM_BENCH_BENCHMARKS_H_
