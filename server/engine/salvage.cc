#include "server/engine/salvage.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "core/evidence/tile_evidence.h"
#include "server/state/rebuild_queue.h"
#include "server/store/migrations.h"
#include "server/store/read_record.h"
#include "server/tables/batch_table.h"
#include "server/tables/catalog.h"
#include "server/tables/submap_table.h"

namespace rvsm {
namespace {

constexpr size_t kSalvageMemoryBytes = 64 << 20;
constexpr double kTallestBandM = 100;  // Of a costmap.

using KeyRanges = std::vector<std::pair<std::string, std::string>>;

class Salvager {
 public:
  explicit Salvager(Store& old) : old_(old), catalog_(old) {}

  // Reads what nothing can be copied without.
  absl::Status Survey() {
    RVSM_RETURN_IF_ERROR(catalog_.Load());
    RVSM_ASSIGN_OR_RETURN(checkpoint_,
                          ReadRecord<store::Checkpoint>(old_, Table::kMeta, kCheckpointKey));
    RVSM_ASSIGN_OR_RETURN(const auto node,
                          FindRecord<store::Membership>(old_, Table::kMeta, kMembershipKey));
    if (node && UnpackShards(node->shards()).count() != node->shard_count())
      return absl::FailedPreconditionError(
          "it has only some of a cluster's shards; empty it, and its node copies them again");

    RebuildQueue rebuilds(old_);
    RVSM_RETURN_IF_ERROR(rebuilds.Load());
    for (const std::shared_ptr<Map>& map : catalog_.List()) {
      MutexLock lock(map->totals_mutex);
      maps_[map->id] = {map, BoundsOf(map->ingest_totals), {map->spec.name}};
      for (const auto& job : rebuilds.JobsOf(map->id)) {
        for (const TileKey& tile : job->tiles) half_revised_.insert({map->id, {tile.x, tile.y, 0}});
      }
    }
    RVSM_ASSIGN_OR_RETURN(lost_, ScanEvidence([](std::string_view, std::string_view value) {
                            return TileEvidence::Decode(value).status();
                          }));
    return absl::OkStatus();
  }

  absl::StatusOr<SalvageReport> CopyTo(Store& copy) {
    // The maps themselves come last, so that a copy that is cut short has none.
    RVSM_RETURN_IF_ERROR(copy.Put(Table::kMeta, kNextMapKey, MapPrefix(catalog_.next_id())));
    Store::Writes writes(copy);
    RVSM_RETURN_IF_ERROR(CopyEvidence(copy, writes));
    RVSM_ASSIGN_OR_RETURN(const KeyRanges lost_receipts, CopyBatches(copy, writes));
    RVSM_RETURN_IF_ERROR(CopySubmaps(copy));

    SalvageReport report{.evidence_gaps = lost_.size(),
                         .receipt_gaps = lost_receipts.size(),
                         .lost_writes = old_.LostWrites()};
    for (auto& [id, salvaged] : maps_) {
      v1::MapSpec spec;
      ToProto(salvaged.map->spec, spec);
      writes.Put(Table::kMeta, kSpecPrefix + MapPrefix(id), spec.SerializeAsString());
      writes.Put(Table::kMeta, kAmendmentsPrefix + MapPrefix(id),
                 salvaged.map->definition()->Amendments().SerializeAsString());
      SetBounds(salvaged.bounds, salvaged.totals);
      writes.Put(Table::kMeta, kIngestTotalsPrefix + MapPrefix(id),
                 salvaged.totals.SerializeAsString());
      report.maps.push_back(salvaged.report);
    }
    checkpoint_.clear_segments();
    checkpoint_.add_segments()->set_start(checkpoint_.log_position());
    checkpoint_.set_retrain_begin(MapPrefix(0));
    checkpoint_.set_retrain_end(MapPrefix(catalog_.next_id()));
    writes.Put(Table::kMeta, kCheckpointKey, checkpoint_.SerializeAsString());
    RVSM_RETURN_IF_ERROR(copy.Write(writes, Durability::kSurvivesPowerLoss));
    RVSM_RETURN_IF_ERROR(copy.Flush());
    return report;
  }

 private:
  struct Salvaged {
    std::shared_ptr<Map> map;
    TileBox bounds;
    SalvageReport::OfMap report;
    store::IngestTotals totals;
  };

  // Null for a map that was deleted.
  Salvaged* MapOf(std::string_view key) {
    const auto it = maps_.find(ParseMapPrefix(key));
    return it == maps_.end() ? nullptr : &it->second;
  }

  absl::StatusOr<KeyRanges> ScanEvidence(const Store::Visitor& visit) const {
    // A migration that was cut short has not touched the old tables.
    if (!old_.Has(Table::kCells) || !old_.Has(Table::kSightings)) {
      if (old_.Has(Table::kEvidence)) return old_.ScanAroundDamage(Table::kEvidence, visit);
      return absl::DataLossError("its table of evidence is missing");
    }
    return old_.ScanAroundDamage(
        Table::kSightings, [&](std::string_view key, std::string_view value) {
          RVSM_ASSIGN_OR_RETURN(const std::string joined, JoinFormat1(old_, key, value));
          return visit(key, joined);
        });
  }

  bool IsLost(const std::string& key) const {
    const auto after = std::ranges::upper_bound(lost_, key, {}, &KeyRanges::value_type::first);
    return after != lost_.begin() && (after[-1].second.empty() || key < after[-1].second);
  }

  bool CanTrust(const Salvaged& salvaged, TileAddress address) const {
    if (half_revised_.contains({address.map, {address.tile.x, address.tile.y, 0}})) return false;
    if (lost_.empty() || salvaged.bounds.isEmpty()) return true;
    const int reach = static_cast<int>(kTallestBandM / salvaged.map->spec.tile_size_m) + 1;
    const int top = std::min(address.tile.z + reach, salvaged.bounds.max().z());
    for (address.tile.z = std::max(address.tile.z - reach, salvaged.bounds.min().z());
         address.tile.z <= top; ++address.tile.z) {
      if (IsLost(TileStoreKey(address))) return false;
    }
    return true;
  }

  absl::Status CopyEvidence(Store& copy, Store::Writes& writes) {
    return ScanEvidence([&](std::string_view key, std::string_view value) {
             const std::optional<TileAddress> address = ParseTileStoreKey(key);
             Salvaged* salvaged = MapOf(key);
             if (!address || salvaged == nullptr || IsLost(std::string(key)))
               return absl::OkStatus();
             SalvageReport::OfMap& report = salvaged->report;
             if (!CanTrust(*salvaged, *address)) {
               ++report.dropped_tiles;
               report.dropped.extend(
                   InMetres(BoxOf(address->tile), salvaged->map->spec.tile_size_m));
               return absl::OkStatus();
             }
             ++report.kept_tiles;
             writes.Put(Table::kEvidence, key, value);
             return copy.WriteIfLarge(writes);
           })
        .status();
  }

  // The receipts, and the batches that a start replays.
  absl::StatusOr<KeyRanges> CopyBatches(Store& copy, Store::Writes& writes) {
    absl::flat_hash_map<std::string, MapId> without_receipt;
    const auto note = [&](std::string_view key, std::string_view value) {
      if (key < LogKey(checkpoint_.log_position())) return absl::OkStatus();
      RVSM_ASSIGN_OR_RETURN(const auto placement, ParseRecord<store::Placement>(value));
      without_receipt[std::string(key)] = placement.map();
      return absl::OkStatus();
    };
    RVSM_RETURN_IF_ERROR(old_.ScanAroundDamage(Table::kPlacements, note).status());
    absl::StatusOr<KeyRanges> lost =
        old_.ScanAroundDamage(Table::kReceipts, [&](std::string_view key, std::string_view value) {
          Salvaged* salvaged = MapOf(key);
          if (salvaged == nullptr) return absl::OkStatus();
          RVSM_ASSIGN_OR_RETURN(const auto receipt, ParseRecord<store::Receipt>(value));
          if (receipt.has_forgotten() || receipt.log_position() < checkpoint_.log_position()) {
            AddReceipt(receipt, salvaged->totals);
          } else {
            const std::string at = LogKey(receipt.log_position());
            without_receipt.erase(at);
            const auto batch = old_.Get(Table::kLog, at).value_or(std::nullopt),
                       placement = old_.Get(Table::kPlacements, at).value_or(std::nullopt);
            if (!batch || !placement) {
              ++salvaged->report.lost_batches;
              return absl::OkStatus();
            }
            writes.Put(Table::kLog, at, *batch);
            writes.Put(Table::kPlacements, at, *placement);
          }
          writes.Put(Table::kReceipts, key, value);
          return copy.WriteIfLarge(writes);
        });
    for (const auto& [at, map] : without_receipt) {
      if (Salvaged* salvaged = MapOf(MapPrefix(map))) ++salvaged->report.lost_batches;
    }
    return lost;
  }

  // They are served until they have been trained again.
  absl::Status CopySubmaps(Store& copy) {
    SubmapTable submaps(copy, kSalvageMemoryBytes, {});
    RVSM_RETURN_IF_ERROR(submaps.Open(/*fresh=*/true));
    RVSM_ASSIGN_OR_RETURN(const std::filesystem::path folder, SubmapTable::FolderOf(old_));
    const auto old =
        Store::Open(folder, Database::kSubmaps, OpenMode::kSalvage, kSalvageMemoryBytes);
    if (!old.ok()) return absl::OkStatus();
    const auto add = [&](std::string_view key, std::string_view value) {
      const std::optional<TileAddress> address = ParseTileStoreKey(key);
      Salvaged* salvaged = MapOf(key);
      if (!address || salvaged == nullptr || !CanTrust(*salvaged, *address))
        return absl::OkStatus();
      RVSM_ASSIGN_OR_RETURN(
          auto submap, Submap::Decode(value, salvaged->map->definition()->spec.classes.size()));
      return submaps.Publish(*salvaged->map, address->tile, std::move(submap)).status();
    };
    RVSM_RETURN_IF_ERROR((*old)->ScanAroundDamage(Table::kSubmaps, add).status());
    return submaps.Sync();
  }

  Store& old_;
  Catalog catalog_;
  store::Checkpoint checkpoint_;
  std::map<MapId, Salvaged> maps_;
  KeyRanges lost_;                                 // Of the evidence, in order.
  absl::flat_hash_set<TileAddress> half_revised_;  // With 0 for z.
};

}  // namespace

absl::StatusOr<SalvageReport> Salvage(const std::filesystem::path& damaged,
                                      const std::filesystem::path& copy) {
  if (std::error_code error; exists(copy, error) && !is_empty(copy, error))
    return absl::AlreadyExistsError(copy.string() + " is not empty; choose another --out");
  RVSM_ASSIGN_OR_RETURN(const auto from, DataFolder::Open(damaged, DataFolder::IfMissing::kFail));
  const auto old = Store::Open(damaged / kDatabaseFolder, Database::kMain, OpenMode::kSalvage,
                               kSalvageMemoryBytes);
  RVSM_RETURN_IF_ERROR(Within(old.status(), "cannot salvage ", damaged.string()));
  Salvager salvager(**old);
  RVSM_RETURN_IF_ERROR(Within(salvager.Survey(), "cannot salvage ", damaged.string()));

  RVSM_ASSIGN_OR_RETURN(const auto to, DataFolder::Open(copy, DataFolder::IfMissing::kCreate));
  RVSM_ASSIGN_OR_RETURN(const auto store, OpenMainStore(*to, kSalvageMemoryBytes));
  RVSM_ASSIGN_OR_RETURN(SalvageReport report, salvager.CopyTo(*store));
  RVSM_RETURN_IF_ERROR(to->FinishCreating());
  return report;
}

}  // namespace rvsm
