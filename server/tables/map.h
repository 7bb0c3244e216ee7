// A map as the server holds it.
#ifndef RVSM_SERVER_TABLES_MAP_H_
#define RVSM_SERVER_TABLES_MAP_H_

#include <Eigen/Geometry>
#include <atomic>

#include "core/mutex_lock.h"
#include "core/space/region.h"
#include "rvsm/map_spec.h"
#include "server/store/keys.h"
#include "server/store/records.pb.h"
#include "server/tables/ingest_pace.h"
#include "server/tables/map_definition.h"
#include "server/tables/merge_queue.h"
#include "wire/maps.h"

namespace rvsm {

inline TileBox BoundsOf(const store::IngestTotals& totals) {
  if (totals.tile_bounds_size() != 6) return {};
  const int32_t* bounds = totals.tile_bounds().data();
  return {Eigen::Vector3i(bounds), Eigen::Vector3i(bounds + 3)};
}

inline void SetBounds(const TileBox& box, store::IngestTotals& totals) {
  totals.clear_tile_bounds();
  if (box.isEmpty()) return;
  for (const Eigen::Vector3i& corner : {box.min(), box.max()})
    totals.mutable_tile_bounds()->Add(corner.data(), corner.data() + 3);
}

inline void AddAccepted(uint64_t batches, PointCounts points, store::IngestTotals& totals) {
  totals.set_batches(totals.batches() + batches);
  ToProto(points += FromProto(totals.points()), *totals.mutable_points());
}

inline void AddRetracted(uint64_t batches, PointCounts points, store::IngestTotals& totals) {
  totals.set_retracted_batches(totals.retracted_batches() + batches);
  ToProto(points += FromProto(totals.retracted_points()), *totals.mutable_retracted_points());
}

inline void AddReceipt(const store::Receipt& receipt, store::IngestTotals& totals) {
  if (receipt.has_forgotten()) {
    const store::IngestTotals& many = receipt.forgotten().totals();
    AddAccepted(many.batches(), FromProto(many.points()), totals);
    AddRetracted(many.retracted_batches(), FromProto(many.retracted_points()), totals);
    return;
  }
  AddAccepted(1, FromProto(receipt.points()), totals);
  if (receipt.retracted()) AddRetracted(1, FromProto(receipt.points()), totals);
}

// Shared between the catalog and the requests that use it, so it outlives its own deletion.
struct Map {
  Map(MapId map_id, MapSpec map_spec) : id(map_id), spec(std::move(map_spec)) {}

  SharedDefinition definition() const {
    MutexLock lock(definition_mutex);
    return latest_definition;
  }
  void Redefine(SharedDefinition next) {
    MutexLock lock(definition_mutex);
    latest_definition = std::move(next);
  }
  // The spec and the labels from when it had that many classes. Zero means as it was created.
  absl::StatusOr<SharedDefinition> WithClassCount(size_t count) const;

  void ExtendBounds(const TileBox& box) ABSL_EXCLUSIVE_LOCKS_REQUIRED(totals_mutex) {
    SetBounds(BoundsOf(ingest_totals).merged(box), ingest_totals);
    recent_bounds.extend(box);
  }

  const MapId id;
  const MapSpec spec;  // As it was created. The definition has the classes that were added since.
  mutable absl::Mutex definition_mutex;
  SharedDefinition latest_definition ABSL_GUARDED_BY(definition_mutex) =
      std::make_shared<const MapDefinition>(MapDefinition{spec});
  std::atomic<bool> deleted = false;
  // Those that this server has acknowledged with a warning about their clock, since it started.
  std::atomic<uint64_t> batches_ahead = 0, batches_behind = 0;

  MergeQueue merges;
  IngestPace pace;
  absl::Mutex revise_mutex;  // Held while checking and recording a revision.

  mutable absl::Mutex totals_mutex;
  store::IngestTotals ingest_totals ABSL_GUARDED_BY(totals_mutex);
  store::ModelTotals model_totals ABSL_GUARDED_BY(totals_mutex);
  TileBox recent_bounds
      ABSL_GUARDED_BY(totals_mutex);  // Added since they were last worked out anew.
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_MAP_H_
