// Any bytes as a submap, an occupancy grid, a surface or evidence: decoded, and then used.
#include <cmath>

#include "core/memory_tiles.h"
#include "core/query/map_reader.h"
#include "core/submap/submap_codec.h"
#include "core/training/submap_trainer.h"
#include "sim/scene.h"
#include "tests/support/must.h"
#include "wire/surface_codec.h"

namespace rvsm {
namespace {

void FuzzSubmap(std::string_view bytes) {
  static const MapSpec spec = sim::StreetSpec("map");
  const auto submap = Submap::Decode(bytes, spec.classes.size());
  if (!submap.ok()) return;
  MemoryTiles tiles;
  TileRange{{0, -1, -1}, {0, 1, 1}}.ForEach(
      [&](const TileKey& tile) { tiles.submaps[tile] = *submap; });
  MapReader reader(spec, tiles);
  std::vector<Eigen::Vector3d> points;
  for (int i = 0; i < 20; ++i) points.emplace_back(0.23 * i - 0.2, 0.41 * (i % 11), 0.67 * (i % 7));
  Answers answers;
  Must(reader.Query(points, {Detail::kUncertainty, true}, answers));
  for (const std::vector<float>* values :
       {&answers.probabilities, &answers.confidence, &answers.uncertainty}) {
    if (!std::ranges::all_of(*values, [](float value) { return value >= 0 && value <= 1.001F; }))
      std::abort();
  }
}

void FuzzSurface(std::string_view bytes) {
  auto surface = DecodeSurface(bytes, kMaxClasses).value_or(nullptr);
  if (const auto tile = TileEvidence::Decode(bytes); tile.ok()) surface = TileSurface::Of(*tile, 4);
  if (!surface) return;
  if (*Must(DecodeSurface(Must(EncodeSurface(surface.get())), kMaxClasses + 1)) != *surface ||
      ClassedSurface::Of(surface, nullptr)->classes.size() != surface->points.size()) {
    std::abort();
  }
}

void FuzzEvidence(std::string_view bytes) {
  if (const auto tile = TileEvidence::Decode(bytes);
      tile.ok() && *tile && TileEvidence::HasPoints(bytes) != (*tile)->has_points())
    std::abort();
  if (const auto grid = OccupancyGrid::Decode(bytes);
      grid.ok() && Must(OccupancyGrid::Decode(grid->Encode())) != *grid)
    std::abort();
  if (const auto geometry = Geometry::Decode(bytes);
      geometry.ok() && Must(Geometry::Decode(geometry->Encode())) != *geometry)
    std::abort();
  if (const auto sightings = Sightings::Decode(bytes); sightings.ok())
    Must(Sightings::Decode(Sightings::Merge(*sightings, *sightings).Encode()));
  if (const auto cells = Cells::Decode(bytes); cells.ok()) {
    static SubmapTrainer trainer;
    Neighborhood neighborhood;
    neighborhood[kNeighborhoodCenter].cells = std::make_shared<Cells>(*cells);
    if (const auto model = trainer.Train(neighborhood))
      Must(DecodeSubmap(EncodeSubmap(*model), 255));
  }
}

}  // namespace
}  // namespace rvsm

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  rvsm::FuzzSubmap(bytes);
  rvsm::FuzzSurface(bytes);
  rvsm::FuzzEvidence(bytes);
  return 0;
}
