// Maps one scan and asks about one place, with no server.
#include <iostream>

#include "rvsm/mapper.h"

absl::Status Run() {
  const rvsm::MapSpec spec{.classes = {{"road", {40}}, {"wall", {50}}}};
  absl::StatusOr<rvsm::Mapper> mapper = rvsm::Mapper::Create(spec);
  if (!mapper.ok()) return mapper.status();

  const std::vector<Eigen::Vector3f> points = {{5, 0, -1.7F}, {5, 1, -1.7F}, {9, 0, 1}};
  const std::vector<uint32_t> labels = {40, 40, 50};
  const Eigen::Isometry3d pose(Eigen::Translation3d(100, 0, 1.7));
  const rvsm::Batch batch{
      .source = "rover", .id = 1, .map_from_sensor = pose, .points = points, .labels = labels};
  if (auto added = mapper->Add(batch); !added.ok()) return added.status();
  if (auto trained = mapper->Train(); !trained.ok()) return trained;

  const auto answers = mapper->Query({{Eigen::Vector3d(105, 0.5, 0)}});
  if (!answers.ok()) return answers.status();
  const uint8_t best = answers->best_class[0];
  std::cout << (best == rvsm::kNoClass ? "unknown" : spec.classes[best].name) << "\n";
  return absl::OkStatus();
}

int main() {
  const absl::Status status = Run();
  if (!status.ok()) std::cerr << status.message() << "\n";
  return status.ok() ? 0 : 1;
}
