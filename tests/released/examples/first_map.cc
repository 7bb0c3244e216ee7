// Sends one scan and asks about one place. Usage: first_map [HOST:PORT]
#include <iostream>

#include "rvsm/client.h"

absl::Status Run(const std::string& server) {
  const absl::StatusOr<rvsm::Client> client = rvsm::Client::Connect(server);
  if (!client.ok()) return client.status();
  const rvsm::MapSpec spec{"yard", {{"road", {40}}, {"wall", {50}}}};
  if (auto map = client->CreateMap(spec); !map.ok()) return map.status();

  const std::vector<Eigen::Vector3f> points = {{5, 0, -1.7F}, {5, 1, -1.7F}, {9, 0, 1}};
  const std::vector<uint32_t> labels = {40, 40, 50};
  const Eigen::Isometry3d pose(Eigen::Translation3d(100, 0, 1.7));
  const rvsm::Batch batch{
      .source = "rover", .id = 1, .map_from_sensor = pose, .points = points, .labels = labels};
  if (auto ack = client->Ingest("yard", batch); !ack.ok()) return ack.status();
  if (auto trained = client->WaitUntilTrained("yard"); !trained.ok()) return trained;

  const auto answers = client->Query("yard", {{Eigen::Vector3d(105, 0.5, 0)}});
  if (!answers.ok()) return answers.status();
  const uint8_t best = answers->best_class[0];
  std::cout << (best == rvsm::kNoClass ? "unknown" : spec.classes[best].name) << "\n";
  return absl::OkStatus();
}

int main(int argc, char** argv) {
  const absl::Status status = Run(argc > 1 ? argv[1] : rvsm::kDefaultServer);
  if (!status.ok()) std::cerr << status.message() << "\n";
  return status.ok() ? 0 : 1;
}
