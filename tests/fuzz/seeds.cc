// Writes valid inputs for the fuzzers to start from, into batch/, map_file/ and submap/.
#include <zstd.h>

#include <filesystem>
#include <fstream>

#include "absl/strings/str_cat.h"
#include "rvsm/map_file.h"
#include "sim/lidar.h"
#include "tests/support/memory_map.h"
#include "tests/support/must.h"
#include "wire/batch.h"
#include "wire/surface_codec.h"

namespace rvsm {
namespace {

void WriteSeed(const std::filesystem::path& folder, const std::string& bytes) {
  static int count = 0;
  create_directories(folder);
  std::ofstream(folder / ("seed-" + std::to_string(count++)), std::ios::binary) << bytes;
}

void WriteBatchSeeds(const Batch& batch) {
  for (const double step_m : {0.0, 0.01}) {
    v1::Batch message;
    Must(ToProto(batch, message, step_m));
    WriteSeed("batch", message.SerializeAsString());
    if (!message.has_compact_points()) continue;
    std::string& frame = *message.mutable_compact_points()->mutable_columns();
    std::string columns(1 << 16, '\0');
    frame =
        columns.erase(ZSTD_decompress(columns.data(), columns.size(), frame.data(), frame.size()));
    WriteSeed("batch", message.SerializeAsString());
  }
}

// Two visits to a patch of floor with a post on it.
void WriteMapFileSeeds() {
  const MapSpec spec = sim::StreetSpec("map");
  Mapper mapper = Must(Mapper::Create(spec));
  Must(mapper.SetZone({"gate", {{1, 1}, {2, 1}, {2, 3}}}));
  std::filesystem::create_directories("map_file");
  for (const int64_t visit : {0, 1}) {
    std::vector<Eigen::Vector3d> points;
    std::vector<uint32_t> labels;
    for (int i = 0; i < 24; ++i) {
      points.emplace_back(2 + 0.2 * (i % 4), 2 + 0.05 * i, i < 16 ? 0.1 : 0.1 * (i - 14));
      labels.push_back(spec.classes[visit + i / 16].labels[0]);
    }
    Must(mapper.Add({.source = "a",
                     .id = static_cast<uint64_t>(visit),
                     .time_ns = visit << 50,
                     .map_points = points,
                     .sensor_origin = Eigen::Vector3d(0.5, 2, 1),
                     .labels = labels}));
    Must(mapper.Train());
    for (const bool queries_only : {false, true})
      Must(SaveMapFile(mapper, absl::StrCat("map_file/seed-", visit, queries_only),
                       {.queries_only = queries_only}));
  }
}

void WriteSeeds() {
  WriteMapFileSeeds();
  const sim::Scene street = sim::Street(-20, 20);
  sim::Scan scan = sim::ScanScene(street, 0, 0, 1, {.columns = 90, .max_range_m = 10});
  MemoryMap map(sim::StreetSpec("map"));
  for (int i = 0; i < 3; ++i)
    map.Add(sim::ScanScene(street, i, 0, i, {.columns = 90, .max_range_m = 10}).ToBatch(i));
  map.Train();
  for (const auto& [tile, submap] : map.submaps()) WriteSeed("submap", submap->encoded());
  for (const auto& [tile, evidence] : map.tiles()) {
    if (!evidence.cells) continue;
    WriteSeed(
        "submap",
        Must(EncodeSurface(TileSurface::Of(std::make_shared<TileEvidence>(evidence), 4).get())));
    for (const std::string& bytes :
         {evidence.Encode(), evidence.cells->Encode(), evidence.sightings->Encode(),
          evidence.geometry->Encode(), evidence.EncodeFormat1(),
          evidence.geometry->grid()->Encode(), evidence.geometry->grid()->EncodeFormat1()})
      WriteSeed("submap", bytes);
  }

  constexpr size_t kPoints = 24;
  const std::vector<float> probabilities = scan.Probabilities();
  const std::vector<Eigen::Vector3d> map_points = scan.MapPoints();
  Batch batch = scan.ToBatch(1);
  batch.points = batch.points.first(kPoints);
  batch.labels = batch.labels.first(kPoints);
  WriteBatchSeeds(batch);
  WriteBatchSeeds({.source = "a",
                   .map_points = std::span(map_points).first(kPoints),
                   .sensor_origin = Eigen::Vector3d(0, 0, 2),
                   .labels = batch.labels});
  batch.confidences = std::span(scan.confidences).first(kPoints);
  WriteBatchSeeds(batch);
  WriteBatchSeeds({.source = "a",
                   .points = batch.points,
                   .probabilities = std::span(probabilities).first(kPoints * sim::kLabelCount)});
}

}  // namespace
}  // namespace rvsm

int main() { rvsm::WriteSeeds(); }
