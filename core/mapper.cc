// The whole pipeline: batch -> evidence for each tile -> submaps -> answers. The server runs these
// same steps, with a log before them and a store around them.
#include "rvsm/mapper.h"

#include <atomic>
#include <chrono>

#include "core/align/align.h"
#include "core/binning/binning.h"
#include "core/binning/clocks.h"
#include "core/binning/merging.h"
#include "core/calibration/calibrated.h"
#include "core/distance/distance_field.h"
#include "core/distance/distance_grid.h"
#include "core/distance/trajectory_check.h"
#include "core/map_lock.h"
#include "core/mapper_access.h"
#include "core/memory_receipts.h"
#include "core/memory_tiles.h"
#include "core/mesh/mesh_query.h"
#include "core/objects/object_query.h"
#include "core/planning/costmap.h"
#include "core/planning/path_check.h"
#include "core/planning/ray_cast.h"
#include "core/planning/recheck.h"
#include "core/query/grid_query.h"
#include "core/query/surface_query.h"
#include "core/spec/added_classes.h"
#include "core/status_macros.h"
#include "core/training/submap_trainer.h"

namespace rvsm {

struct Mapper::Parts {
  template <typename Query>
  std::invoke_result_t<Query, MapReader&> Read(const CancelCheck& check, Query query) {
    RVSM_ASSIGN_OR_RETURN(const auto reading, lock.Read(check));
    MapReader map(spec, tiles, check);
    return query(map);
  }

  MapInfo Describe() const {
    MapInfo info = tiles.Describe(spec.tile_size_m);
    info.spec = spec, info.points = receipts.points(), info.batches = receipts.batches();
    return info;
  }

  absl::Status SetZones(std::vector<Zone> list) {
    RVSM_ASSIGN_OR_RETURN(SharedZones zones, ZoneSet::Of(std::move(list), spec));
    tiles.SetZones(std::move(zones));
    return absl::OkStatus();
  }

  MapSpec spec;
  const MapperOptions options;
  LabelTable labels{spec};
  MapLock classes_lock;  // Of the spec and the labels, while a batch is binned.
  MapLock lock;          // Of those, and of the next two.
  MemoryReceipts receipts;
  MemoryTiles tiles;
  std::timed_mutex trainer_mutex;
  SubmapTrainer trainer;
};

// Step 1: bin the batch into what it adds to each tile. Step 2: merge that into the tiles'
// evidence.
absl::StatusOr<BatchOutcome> Mapper::Add(const Batch& batch, const CancelCheck& check) {
  const int64_t now_ns =
      std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
  Batch taken = batch;
  taken.time_ns = std::min(batch.time_ns, now_ns);
  const Threads threads =
      parts_->options.second_thread ? ThreadsForPoints(batch.size()) : Threads::kOne;
  if (parts_->tiles.queries_only())
    return absl::FailedPreconditionError("the map's file was saved for queries only");
  RVSM_ASSIGN_OR_RETURN(const auto binning, parts_->classes_lock.Read(check));
  RVSM_ASSIGN_OR_RETURN(BatchEvidence binned,
                        BinBatch(parts_->spec, parts_->labels, taken, {}, threads));
  RVSM_ASSIGN_OR_RETURN(const auto writing, parts_->lock.Write(check));
  std::vector<SharedEvidence> before(binned.tiles.size()), merged(before.size());
  for (size_t i = 0; i < before.size(); ++i) {
    RVSM_ASSIGN_OR_RETURN(before[i], parts_->tiles.EvidenceOf(binned.tiles[i].key));
  }
  RVSM_ASSIGN_OR_RETURN(const bool is_new, parts_->receipts.Add(batch, binned.counts));
  if (!is_new) return BatchOutcome{.duplicate = true, .points = binned.counts};

  std::atomic<size_t> next = 0;
  const auto merge = [&] {
    for (size_t i = next++; i < merged.size(); i = next++)
      merged[i] = MergeDelta(before[i], binned.tiles[i], binned.time_ns);
  };
  RunBoth(threads, merge, merge);

  OutdatedTiles outdated;
  uint64_t outranked = 0;
  for (size_t i = 0; i < merged.size(); ++i) {
    const TileDelta& delta = binned.tiles[i];
    outranked += CountOutranked(before[i], delta, binned.time_ns);
    NoteOutdated(before[i], *merged[i], delta, outdated);
    parts_->tiles.Replace(delta.key, std::move(merged[i]));
  }
  parts_->tiles.Outdate(outdated);
  const std::string too_fast = FastClockWarning(parts_->spec, batch.time_ns, now_ns);
  return BatchOutcome{.points = binned.counts,
                      .undeclared_labels = std::move(binned.undeclared_labels),
                      .clock_warning = too_fast.empty() ? SlowClockWarning(outranked) : too_fast};
}

// Step 3: train a submap for each outdated tile, from its evidence and its neighbours'.
absl::Status Mapper::Train(const CancelCheck& check) {
  MemoryTiles& tiles = parts_->tiles;
  RVSM_ASSIGN_OR_RETURN(const TurnLock turn, Acquire<TurnLock>(parts_->trainer_mutex, check));
  RVSM_ASSIGN_OR_RETURN(auto reading, parts_->lock.Read(check));
  const std::vector<TileKey> due = tiles.InOrderOfNeed();
  reading.unlock();
  for (const TileKey& tile : due) {
    RVSM_RETURN_IF_ERROR(check());
    RVSM_ASSIGN_OR_RETURN(reading, parts_->lock.Read(check));
    const uint64_t version = tiles.version();
    absl::flat_hash_map<TileKey, SharedEvidence> around;
    for (int i = 0; i < kNeighborhoodSize; ++i) {
      RVSM_ASSIGN_OR_RETURN(around[tile + NeighborOffset(i)],
                            tiles.EvidenceOf(tile + NeighborOffset(i)));
    }
    reading.unlock();
    const auto evidence = [&around](const TileKey& key) { return around.at(key); };
    RVSM_ASSIGN_OR_RETURN(auto submap, parts_->trainer.TrainTile(tile, evidence));
    RVSM_ASSIGN_OR_RETURN(const auto writing, parts_->lock.Write(check));
    tiles.Publish(tile, std::move(submap), version);
  }
  return absl::OkStatus();
}

// Step 4: answer, with classes from the submaps and occupancy from the evidence.
absl::StatusOr<Answers> Mapper::Query(std::span<const Eigen::Vector3d> points, const Fields& fields,
                                      const CancelCheck& check) const {
  Answers answers;
  RVSM_RETURN_IF_ERROR(
      parts_->Read(check, [&](MapReader& map) { return map.Query(points, fields, answers); }));
  return answers;
}

absl::Status Mapper::QueryGrid(const GridQuery& query,
                               const std::function<absl::Status(const GridChunk&)>& receive,
                               const CancelCheck& check) const {
  return parts_->Read(check, [&](MapReader& map) {
    return rvsm::QueryGrid(map, query, AnswersPerChunk(query.fields, map.class_count()), receive);
  });
}

absl::Status Mapper::QuerySurface(const SurfaceQuery& query,
                                  const std::function<absl::Status(const SurfaceChunk&)>& receive,
                                  const CancelCheck& check) const {
  return parts_->Read(check,
                      [&](MapReader& map) { return rvsm::QuerySurface(map, query, receive); });
}

absl::Status Mapper::QueryMesh(const MeshQuery& query,
                               const std::function<absl::Status(const MeshChunk&)>& receive,
                               const CancelCheck& check) const {
  return parts_->Read(check, [&](MapReader& map) { return rvsm::QueryMesh(map, query, receive); });
}

absl::StatusOr<Costmap> Mapper::GetCostmap(const CostmapQuery& query,
                                           const CancelCheck& check) const {
  return parts_->Read(check, [&](MapReader& map) { return BuildCostmap(map, query); });
}

absl::StatusOr<PathCheck> Mapper::CheckPath(const PathQuery& query,
                                            const CancelCheck& check) const {
  return parts_->Read(check, [&](MapReader& map) { return rvsm::CheckPath(map, query); });
}

absl::StatusOr<RayHits> Mapper::CastRays(std::span<const Ray> rays, double max_range_m,
                                         const CancelCheck& check) const {
  return parts_->Read(check,
                      [&](MapReader& map) { return rvsm::CastRays(map, rays, max_range_m); });
}

absl::StatusOr<Distances> Mapper::QueryDistances(std::span<const Eigen::Vector3d> points,
                                                 const DistanceOptions& options,
                                                 const CancelCheck& check) const {
  return parts_->Read(check,
                      [&](MapReader& map) { return rvsm::QueryDistances(map, points, options); });
}

absl::StatusOr<DistanceGrid> Mapper::QueryDistanceGrid(const DistanceGridQuery& query,
                                                       const CancelCheck& check) const {
  return parts_->Read(check, [&](MapReader& map) { return rvsm::QueryDistanceGrid(map, query); });
}

absl::StatusOr<Clearances> Mapper::CheckTrajectories(std::span<const Trajectory> trajectories,
                                                     const DistanceOptions& options,
                                                     const CancelCheck& check) const {
  return parts_->Read(
      check, [&](MapReader& map) { return rvsm::CheckTrajectories(map, trajectories, options); });
}

absl::StatusOr<Objects> Mapper::FindObjects(const ObjectQuery& query,
                                            const CancelCheck& check) const {
  return parts_->Read(check, [&](MapReader& map) { return rvsm::FindObjects(map, query); });
}

absl::StatusOr<Alignment> Mapper::Align(const AlignQuery& query, const CancelCheck& check) const {
  return parts_->Read(check, [&](MapReader& map) { return rvsm::Align(map, query); });
}

absl::Status Mapper::Recheck(Costmap& costmap, const Traversal& traversal) const {
  return parts_->Read(absl::OkStatus,
                      [&](MapReader& map) { return RecheckCostmap(map, traversal, costmap); });
}

absl::Status Mapper::KeepOnly(const Eigen::AlignedBox3d& box) {
  const auto writing = parts_->lock.Write(absl::OkStatus);
  RVSM_ASSIGN_OR_RETURN(const TileRange kept,
                        TilesUnder(box, parts_->spec.tile_size_m, std::nullopt));
  parts_->tiles.KeepOnly(kept);
  parts_->receipts.ForgetIds();
  return absl::OkStatus();
}

absl::Status Mapper::AddClass(const SemanticClass& added) {
  const auto no_binning = parts_->classes_lock.Write(absl::OkStatus);
  const auto writing = parts_->lock.Write(absl::OkStatus);
  RVSM_ASSIGN_OR_RETURN(parts_->spec, WithClass(parts_->spec, added));
  parts_->labels = LabelTable(parts_->spec);
  return absl::OkStatus();
}

absl::Status Mapper::SetCalibration(const Calibration& calibration) {
  const auto no_binning = parts_->classes_lock.Write(absl::OkStatus);
  const auto writing = parts_->lock.Write(absl::OkStatus);
  RVSM_RETURN_IF_ERROR(ValidateCalibration(calibration, parts_->spec.classes.size()));
  parts_->spec.calibration = calibration;
  return absl::OkStatus();
}

absl::Status Mapper::SetZone(const Zone& zone) {
  const auto writing = parts_->lock.Write(absl::OkStatus);
  return parts_->SetZones(parts_->tiles.zones()->With(zone));
}

absl::Status Mapper::RemoveZone(const std::string& name) {
  const auto writing = parts_->lock.Write(absl::OkStatus);
  RVSM_ASSIGN_OR_RETURN(std::vector<Zone> rest, parts_->tiles.zones()->Without(name));
  return parts_->SetZones(std::move(rest));
}

std::vector<Zone> Mapper::ListZones() const {
  const auto reading = parts_->lock.Read(absl::OkStatus);
  return parts_->tiles.zones()->list();
}

MapInfo Mapper::Describe() const {
  const auto reading = parts_->lock.Read(absl::OkStatus);
  return parts_->Describe();
}

Mapper MapperAccess::StartFrom(SavedTiles saved, const MapperOptions& options) {
  Mapper mapper(std::unique_ptr<Mapper::Parts>(new Mapper::Parts{saved.spec, options}));
  mapper.parts_->receipts.Count(saved.batches, saved.points);
  mapper.parts_->tiles.StartFrom(std::move(saved));
  return mapper;
}

absl::Status MapperAccess::Read(const Mapper& mapper, const CancelCheck& check,
                                absl::FunctionRef<absl::Status(MapReader&)> work) {
  return mapper.parts_->Read(check, work);
}

std::vector<BatchInfo> MapperAccess::PartsOf(const Mapper& mapper, const std::string& source) {
  const auto reading = mapper.parts_->lock.Read(absl::OkStatus);
  std::vector<BatchInfo> parts = mapper.parts_->receipts.parts();
  std::erase_if(parts, [&source](const BatchInfo& part) { return part.source != source; });
  return parts;
}

MapInfo MapperAccess::DescribeWhileReading(const Mapper& mapper) {
  return mapper.parts_->Describe();
}

absl::StatusOr<Mapper> Mapper::Create(const MapSpec& spec, const MapperOptions& options) {
  MapSpec named = spec;
  if (named.name.empty()) named.name = "map";
  RVSM_RETURN_IF_ERROR(ValidateMapSpec(named));
  named.name = spec.name, named.calibration = {};
  return Mapper(std::unique_ptr<Parts>(new Parts{named, options}));
}

Mapper::Mapper(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}
Mapper::Mapper(Mapper&& other) noexcept = default;
Mapper& Mapper::operator=(Mapper&& other) noexcept = default;
Mapper::~Mapper() = default;

MemoryTiles& MemoryTiles::Of(const Mapper& mapper) { return mapper.parts_->tiles; }

}  // namespace rvsm
