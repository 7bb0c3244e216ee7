// Everything the server knows, shared by the parts that ingest, train, checkpoint and answer.
#ifndef RVSM_SERVER_STATE_STATE_H_
#define RVSM_SERVER_STATE_STATE_H_

#include <memory>

#include "core/evidence/tile_evidence.h"
#include "server/state/change_feed.h"
#include "server/state/rebuild_queue.h"
#include "server/state/training_queue.h"
#include "server/store/data_folder.h"
#include "server/tables/batch_table.h"
#include "server/tables/catalog.h"
#include "server/tables/evidence_table.h"
#include "server/tables/retention.h"
#include "server/tables/submap_table.h"

namespace rvsm {

// How one memory setting is shared out. The rest is left for batches being worked on, for
// trainers and for the allocator's slack.
struct MemoryShares {
  explicit MemoryShares(size_t total)
      : store(total / 8),
        cells(total / 10),
        sightings(total / 16),
        submaps(total / 16),
        unsaved(total / 6),
        rebuild(total / 10),
        requests(total / 16),
        read_ahead(total / 32) {}

  size_t store, cells, sightings, submaps, unsaved, rebuild, requests, read_ahead;
};

// Each member is thread-safe.
struct State {
  State(std::unique_ptr<DataFolder> locked, std::unique_ptr<Store> opened,
        const MemoryShares& memory, const TrainingSchedule& schedule, const RetentionPolicy& policy,
        const HeldShards& shards)
      : held(shards),
        folder(std::move(locked)),
        store(std::move(opened)),
        catalog(*store),
        log(*store),
        retention(policy),
        rebuilds(*store),
        cells(*store, Table::kCells, memory.cells),
        sightings(*store, Table::kSightings, memory.sightings),
        submaps(*store, memory.submaps, held),
        queue(schedule, held) {}

  absl::StatusOr<TileEvidence> EvidenceOf(const TileAddress& address) {
    TileEvidence evidence;
    RVSM_ASSIGN_OR_RETURN(evidence.cells, cells.Get(address));
    if (!evidence.cells) return evidence;  // Sightings matter here only for what they clear.
    RVSM_ASSIGN_OR_RETURN(evidence.sightings, sightings.Get(address));
    return evidence;
  }

  absl::Status CheckNoFoldFailed() const {
    return fold_failed ? absl::UnavailableError("the server failed to read its store; restart it")
                       : absl::OkStatus();
  }

  // Visits the map's tiles that had points at the last checkpoint.
  absl::Status ForEachStoredTile(MapId map, const CancelCheck& check,
                                 const std::function<void(const TileKey&)>& visit) const {
    return store->Scan(Table::kCells, MapPrefix(map), MapPrefix(map + 1),
                       [&](std::string_view key, std::string_view) {
                         if (const std::optional<TileAddress> address = ParseTileStoreKey(key))
                           visit(address->tile);
                         return check();
                       });
  }

  const HeldShards held;
  const std::unique_ptr<DataFolder> folder;
  const std::unique_ptr<Store> store;
  Catalog catalog;
  BatchTable log;
  Retention retention;
  RebuildQueue rebuilds;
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

#endif  // RVSM_SERVER_STATE_STATE_H_
