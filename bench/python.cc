#include <fstream>
#include <iostream>

#include "absl/strings/str_format.h"
#include "absl/strings/substitute.h"
#include "bench/benchmarks.h"
#include "readers/recordings/recording.h"
#include "rvsm/mapper.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

constexpr size_t kQueries = 100'000;

// Returns what the script has printed.
std::string RunScript(const std::string& name, std::vector<std::string> arguments) {
  const ScratchFolder folder;
  const std::string source = RVSM_SOURCE;
  arguments.insert(arguments.begin(), {RVSM_ROS_PYTHON, "-B", source + "/bench/" + name});
  Process script(arguments, folder.path() / "log",
                 {absl::Substitute("PYTHONPATH=$0:$1/tests/cli:$1/tests/python:$1/tests/ros",
                                   RVSM_PYTHON_PATH, source),
                  "RVSM_BUILD=" RVSM_BUILD});
  const int code = script.Wait();
  std::string printed;
  std::ifstream log(folder.path() / "log");
  // ROS prints notes of its own.
  for (std::string line; std::getline(log, line);) {
    if (code != 0 || line.starts_with("= ")) printed += line.substr(code != 0 ? 0 : 2) + "\n";
  }
  if (code != 0) Must(absl::InternalError(name + " failed:\n" + printed));
  return printed;
}

}  // namespace

void PythonSpeed(const std::filesystem::path& sequence) {
  const ServerProcess server;
  const Client client = server.Connect();
  Mapper mapper =
      Must(Mapper::Create(Must(client.CreateMapFromPreset("m", "semantic-kitti")).spec));
  const auto recording = Must(OpenRecording(sequence, {.labels = "predictions"}));
  std::vector<Eigen::Vector3d> points;
  for (size_t i = 0; i < recording->size(); ++i) {
    Batch batch = Must(recording->Next());
    batch.source = "files";
    Must(mapper.Add(batch)), Must(client.Ingest("m", batch));
    for (size_t j = 0; j < batch.points.size() && points.size() < kQueries; j += 10)
      points.push_back(batch.map_from_sensor * batch.points[j].cast<double>());
  }
  Must(mapper.Train()), Must(client.WaitUntilTrained("m"));

  // The two languages take turns, so that both meet the same machine.
  const Fields fields{Detail::kProbabilities, true};
  std::vector<double> seconds[2][2];  // In process and through the server; C++ and Python.
  for (int turn = 0; turn < 5; ++turn) {
    seconds[0][0].push_back(Time(21, [&] { Must(mapper.Query(points, fields)); }));
    seconds[1][0].push_back(Time(21, [&] { Must(client.Query("m", points, fields)); }));
    std::istringstream printed(RunScript(
        "python_queries.py", {sequence, server.address(), std::to_string(points.size())}));
    printed >> seconds[0][1].emplace_back() >> seconds[1][1].emplace_back();
  }
  absl::PrintF("%d queries for probabilities and occupancy\n", points.size());
  for (const int remote : {0, 1}) {
    const double cpp = Quantile(seconds[remote][0], 0.5),
                 python = Quantile(seconds[remote][1], 0.5);
    absl::PrintF("  %-7s C++ %.1f ms, Python %.1f ms: %.2f times\n", remote ? "client" : "mapper",
                 1e3 * cpp, 1e3 * python, python / cpp);
  }
}

void MapFiles(const std::vector<std::filesystem::path>& sequences) {
  std::cout << RunScript("map_files.py", {sequences.begin(), sequences.end()});
}

void RosDelay(const std::filesystem::path& sequence) {
  std::cout << RunScript("ros_delay.py", {sequence});
}

}  // namespace rvsm::bench
