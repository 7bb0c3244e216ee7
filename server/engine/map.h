// A map as the server holds it.
#ifndef RVSM_SERVER_ENGINE_MAP_H_
#define RVSM_SERVER_ENGINE_MAP_H_

#include <atomic>

#include "absl/synchronization/mutex.h"
#include "core/map/label_table.h"
#include "rvsm/map_spec.h"
#include "server/store/keys.h"
#include "server/store/records.pb.h"

namespace rvsm {

// Shared between the catalog and the requests that use it, so it outlives its own deletion.
struct Map {
  Map(MapId map_id, MapSpec map_spec) : id(map_id), spec(std::move(map_spec)), labels(spec) {}

  const MapId id;
  const MapSpec spec;
  const LabelTable labels;
  std::atomic<bool> deleted = false;

  absl::Mutex fold_mutex;     // Held while merging a batch into the map's evidence.
  absl::Mutex publish_mutex;  // Held while replacing one of the map's submaps.

  mutable absl::Mutex totals_mutex ABSL_ACQUIRED_AFTER(fold_mutex, publish_mutex);
  store::IngestTotals ingest_totals ABSL_GUARDED_BY(totals_mutex);
  store::ModelTotals model_totals ABSL_GUARDED_BY(totals_mutex);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_MAP_H_
