#include "core/align/samples.h"

#include "absl/container/btree_map.h"

namespace rvsm {

absl::Status AddSamples(MapReader& map, const TileKey& tile, const MarkFilter& wanted,
                        std::vector<SurfaceSample>& out) {
  RVSM_ASSIGN_OR_RETURN(const SharedEvidence evidence, map.MarksOf(tile));
  if (!evidence || !evidence->cells) return absl::OkStatus();
  struct Sum {
    Eigen::Vector3f place = Eigen::Vector3f::Zero();
    float count = 0, floor = 0;
  };
  absl::btree_map<uint32_t, Sum> cells;
  const MarkPlaces places(map.lattice());
  for (const Mark& mark : evidence->geometry->marks()) {
    if (!mark.stands() || (wanted && !wanted(mark))) continue;
    const auto [x, y, z] = places.Position(mark);
    const auto cell = [](float local) { return StepInTile(local) / kOffsetSteps; };
    Sum& sum = cells[cell(x) << 24 | cell(y) << 16 | cell(z) << 8];
    const auto scans = static_cast<float>(mark.scans);
    sum.place += scans * Eigen::Vector3f(x, y, z);
    sum.count += scans, sum.floor += mark.floor != 0 ? scans : 0;
  }
  const std::vector<CellRecord>& records = evidence->cells->records;
  auto record = records.begin();
  for (const auto& [key, sum] : cells) {
    SurfaceSample& sample = out.emplace_back(
        SurfaceSample{CornerOf(tile, map.tile_size_m()) +
                          map.tile_size_m() * (sum.place / sum.count).cast<double>(),
                      kNoClass, 2 * sum.floor > sum.count});
    for (uint64_t most = 0; record != records.end() && record->key <= (key | 0xFF); ++record) {
      if (record->key < key || record->class_index() == kUnlabelled || record->weight <= most)
        continue;
      most = record->weight, sample.class_index = record->class_index();
    }
  }
  return absl::OkStatus();
}

}  // namespace rvsm
