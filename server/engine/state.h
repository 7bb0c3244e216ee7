// Everything the server knows, shared by the parts that ingest, train, checkpoint and answer.
#ifndef RVSM_SERVER_ENGINE_STATE_H_
#define RVSM_SERVER_ENGINE_STATE_H_

#include <memory>

#include "core/map/neighborhood.h"
#include "server/engine/catalog.h"
#include "server/engine/change_feed.h"
#include "server/engine/submap_table.h"
#include "server/engine/training_queue.h"
#include "server/store/evidence_table.h"
#include "server/store/observation_log.h"

namespace rvsm {

// How one memory setting is shared out. The rest is left for requests in flight, for trainers and
// for the allocator's slack.
struct MemoryShares {
  explicit MemoryShares(size_t total)
      : store(total / 8),
        cells(total / 10),
        sightings(total / 16),
        submaps(total / 20),
        unsaved(total / 6) {}

  size_t store, cells, sightings, submaps, unsaved;
};

// Each member is thread-safe.
struct State {
  State(std::unique_ptr<Store> opened, const MemoryShares& memory, const TrainingSchedule& schedule)
      : store(std::move(opened)),
        catalog(*store),
        log(*store),
        cells(*store, Table::kCells, memory.cells),
        sightings(*store, Table::kSightings, memory.sightings),
        submaps(*store, memory.submaps),
        queue(schedule) {}

  absl::StatusOr<TileEvidence> EvidenceOf(const TileAddress& address) {
    TileEvidence evidence;
    RVSM_ASSIGN_OR_RETURN(evidence.cells, cells.Get(address));
    if (!evidence.cells) return evidence;  // Sightings matter here only for what they clear.
    RVSM_ASSIGN_OR_RETURN(evidence.sightings, sightings.Get(address));
    return evidence;
  }

  const std::unique_ptr<Store> store;
  Catalog catalog;
  ObservationLog log;
  EvidenceTable<Cells> cells;
  EvidenceTable<Sightings> sightings;
  SubmapTable submaps;
  TrainingQueue queue;
  ChangeFeed changes;

  // Shared from a batch's append until it is folded. Whoever holds it alone sees evidence made of
  // exactly the batches before log.end().
  absl::Mutex gate;
  // Set if a logged batch could not be folded. No checkpoint may then pass it.
  std::atomic<bool> fold_failed = false;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_STATE_H_
