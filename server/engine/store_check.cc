#include "server/engine/store_check.h"

#include "server/state/rebuild_queue.h"
#include "server/store/data_folder.h"
#include "server/store/migrations.h"
#include "server/store/read_record.h"
#include "server/tables/catalog.h"
#include "server/tables/logged_batch.h"
#include "server/training/submap_repair.h"
#include "wire/batch.h"

namespace rvsm {
namespace {

constexpr size_t kCheckMemoryBytes = 64 << 20;

class StoreChecker {
 public:
  explicit StoreChecker(Store& store) : store_(store), catalog_(store), log_(store) {}

  StoreReport Run() && {
    Note("files", store_.VerifyFiles());
    Note("write-ahead log", store_.CheckLastWrite());
    Note("maps", catalog_.Load());
    Note("checkpoint", LoadCheckpoint());
    Note("pending revisions", RebuildQueue(store_).Load());
    for (const std::shared_ptr<Map>& map : catalog_.List()) {
      ++report_.maps;
      Note("log of map " + map->spec.name, CheckBatches(*map));
      Note("evidence of map " + map->spec.name, CheckEvidence(*map));
    }
    Note("baselines", CheckBaselines());
    report_.submap_damage = std::string(CheckSubmaps().message());
    return std::move(report_);
  }

 private:
  void Note(const std::string& part, const absl::Status& status) {
    if (!status.ok()) report_.damage.push_back(absl::StrCat(part, ": ", status.message()));
  }

  absl::Status LoadCheckpoint() {
    RVSM_ASSIGN_OR_RETURN(const auto checkpoint,
                          ReadRecord<store::Checkpoint>(store_, Table::kMeta, kCheckpointKey));
    saved_position_ = checkpoint.log_position();
    if (!checkpoint.segments().empty()) horizon_ = checkpoint.segments(0).start();
    return absl::OkStatus();
  }

  absl::Status CheckBatches(const Map& map) {
    uint64_t batches = 0, points = 0, retracted = 0;
    RVSM_RETURN_IF_ERROR(log_.ForEachReceipt(
        map.id, "",
        [&](std::string_view source, uint64_t id, const store::Receipt& receipt) {
          if (receipt.log_position() < saved_position_)
            ++batches, points += receipt.points().accepted();
          ++(receipt.retracted() ? retracted : report_.batches);
          if (receipt.retracted() || receipt.log_position() < horizon_) return absl::OkStatus();
          ++report_.revisable_batches;
          return Within(CheckLogged(receipt.log_position(), source, id), "batch ", id,
                        " of source ", std::string(source), " with time ", receipt.time_ns(),
                        " ns");
        },
        [&](std::string_view, const store::Forgotten& forgotten) {
          const store::IngestTotals& old = forgotten.totals();
          batches += old.batches(), points += old.points().accepted();
          retracted += old.retracted_batches();
          report_.batches += old.batches() - old.retracted_batches();
          return absl::OkStatus();
        }));
    MutexLock lock(map.totals_mutex);
    const store::IngestTotals& totals = map.ingest_totals;
    if (batches == totals.batches() && points == totals.points().accepted() &&
        retracted == totals.retracted_batches())
      return absl::OkStatus();
    return absl::DataLossError(absl::StrCat("its receipts are for ", batches, " batches of ",
                                            points, " points, and its totals for ",
                                            totals.batches(), " of ", totals.points().accepted()));
  }

  absl::Status CheckLogged(uint64_t position, std::string_view source, uint64_t id) const {
    RVSM_ASSIGN_OR_RETURN(const store::Placement placement, log_.PlacementAt(position));
    if (placement.elsewhere()) return absl::OkStatus();
    RVSM_ASSIGN_OR_RETURN(const v1::Batch message, log_.Read(position));
    if (message.source() != source || message.id() != id)
      return absl::DataLossError("another batch is in its place");
    BatchArrays arrays;
    return FromProto(message, arrays).status();
  }

  absl::Status CheckEvidence(const Map& map) {
    return ScanEvidenceOfAnyFormat(store_, MapPrefix(map.id), MapPrefix(map.id + 1),
                                   [this](std::string_view, std::string_view value) {
                                     ++report_.evidence_tiles;
                                     return TileEvidence::Decode(value).status();
                                   });
  }

  absl::Status CheckBaselines() const {
    return store_.Scan(Table::kBaselines, LogKey(horizon_), "",
                       [](std::string_view, std::string_view value) {
                         return TileEvidence::Decode(value).status();
                       });
  }

  absl::Status CheckSubmaps() const {
    RVSM_ASSIGN_OR_RETURN(const std::filesystem::path folder, SubmapTable::FolderOf(store_));
    RVSM_ASSIGN_OR_RETURN(const auto submaps, Store::Open(folder, Database::kSubmaps,
                                                          OpenMode::kReadOnly, kCheckMemoryBytes));
    return VerifySubmaps(*submaps, catalog_.List(), absl::OkStatus);
  }

  Store& store_;
  Catalog catalog_;
  BatchTable log_;
  uint64_t saved_position_ = 0, horizon_ = 0;
  StoreReport report_;
};

}  // namespace

absl::StatusOr<StoreReport> CheckStore(const std::filesystem::path& data) {
  RVSM_ASSIGN_OR_RETURN(const auto folder, DataFolder::Open(data, DataFolder::IfMissing::kFail));
  const auto store = OpenMainStore(*folder, kCheckMemoryBytes, /*read_only=*/true);
  if (absl::IsDataLoss(store.status()))
    return StoreReport{.damage = {std::string(store.status().message())}};
  RVSM_RETURN_IF_ERROR(store.status());
  return StoreChecker(**store).Run();
}

}  // namespace rvsm
