#include "wire/map_file_writer.h"

#include <chrono>

#include "absl/container/flat_hash_set.h"
#include "core/bytes.h"
#include "core/query/predict.h"
#include "core/saved/packed_evidence.h"
#include "core/spec/added_classes.h"
#include "core/training/submap_trainer.h"
#include "rvsm/v1/map_file.pb.h"
#include "wire/arrays.h"
#include "wire/map_file_layout.h"
#include "wire/maps.h"
#include "wire/zones.h"

namespace rvsm {
namespace {

constexpr size_t kPieceBytes = 1 << 20, kWorkBytes = 8 << 20, kBytesPerSavedTile = 120;

// A floor without what stands on it would read clear, so a box is never cut at its heights.
absl::StatusOr<TileRange> RangeToSave(const std::optional<Eigen::AlignedBox3d>& box,
                                      double tile_size_m) {
  if (!box) return kEverywhere;
  RVSM_RETURN_IF_ERROR(ValidateBox(*box));
  const Eigen::AlignedBox3d blended = Grown(*box, 1.01 * kBlendReach * tile_size_m);
  TileRange range{TileAt(blended.min(), tile_size_m), TileAt(blended.max(), tile_size_m)};
  range.low.z = kEverywhere.low.z, range.high.z = kEverywhere.high.z;
  return range;
}

// Those with evidence, and those that may have a submap because a neighbour has points.
absl::StatusOr<std::vector<TileKey>> TilesToSave(MapReader& map, const TileRange& range) {
  RVSM_ASSIGN_OR_RETURN(std::vector<TileKey> tiles, map.tiles().WithEvidence(range));
  RVSM_ASSIGN_OR_RETURN(
      const std::vector<TileKey> with_points,
      map.tiles().WithPoints({range.low + TileKey{-1, -1, 0}, range.high + TileKey{1, 1, 0}}));
  RVSM_RETURN_IF_ERROR(
      map.Reserve(kWorkBytes + kBytesPerSavedTile * (tiles.size() + 3 * with_points.size())));
  absl::flat_hash_set<TileKey> listed(tiles.begin(), tiles.end());
  for (const TileKey& tile : with_points) {
    for (int i = 0; i < kNeighborhoodSize; ++i) {
      const TileKey next = tile + NeighborOffset(i);
      if (range.Contains(next) && listed.insert(next).second) tiles.push_back(next);
    }
  }
  std::ranges::sort(tiles, {}, NearbyOrder);
  return tiles;
}

class MapFileWriter {
 public:
  MapFileWriter(v1::MapFileIndex index, const ByteSink& sink)
      : index_(std::move(index)), sink_(sink) {
    unsent_ = kMapFileMagic;
    AppendFixed(unsent_, kMapFileVersion);
  }

  absl::Status Add(const TileKey& tile, const Tiles::Model& model, const SharedEvidence& evidence) {
    if (!model.submap && !evidence) return absl::OkStatus();
    index_.add_x_steps(tile.x - last_.x), index_.add_y_steps(tile.y - last_.y),
        index_.add_z_steps(tile.z - last_.z);
    last_ = tile;
    index_.add_flags((evidence && evidence->has_points() ? kTileHasPoints : 0) |
                     (model.waited_s && !index_.queries_only() ? kTileIsPending : 0));
    index_.add_relevance_vectors(model.submap ? model.submap->terms().size() : 0);
    index_.add_submap_bytes(model.submap ? Append(model.submap->encoded()) : 0);
    index_.add_evidence_bytes(
        !evidence
            ? 0
            : Append(PackEvidence(index_.queries_only() ? ForQueriesOnly(*evidence) : *evidence)));
    if (evidence) newest_ns_ = std::max(newest_ns_, NewestTime(*evidence));
    return unsent_.size() < kPieceBytes / 4 ? absl::OkStatus() : Flush();
  }

  absl::Status Finish() {
    index_.set_newest_time_ns(newest_ns_ == INT64_MIN ? 0 : newest_ns_);
    const std::string bytes = index_.SerializeAsString();
    unsent_ += bytes;
    AppendFixed(unsent_, uint64_t{bytes.size()});
    AppendFixed(unsent_, Fingerprint(bytes));
    return Flush();
  }

 private:
  uint32_t Append(const std::string& bytes) {
    index_.add_checksums(MapFileChecksum(bytes));
    unsent_ += bytes;
    return bytes.size();
  }

  absl::Status Flush() {
    for (size_t first = 0; first < unsent_.size(); first += kPieceBytes)
      RVSM_RETURN_IF_ERROR(sink_(std::string_view(unsent_).substr(first, kPieceBytes)));
    unsent_.clear();
    return absl::OkStatus();
  }

  v1::MapFileIndex index_;
  const ByteSink& sink_;
  std::string unsent_;
  TileKey last_;
  int64_t newest_ns_ = INT64_MIN;
};

}  // namespace

absl::Status WriteMapFile(const MapInfo& info, MapReader& map,
                          const std::optional<Eigen::AlignedBox3d>& box, bool queries_only,
                          const ByteSink& sink) {
  RVSM_ASSIGN_OR_RETURN(const TileRange range, RangeToSave(box, map.tile_size_m()));
  RVSM_ASSIGN_OR_RETURN(const std::vector<TileKey> tiles, TilesToSave(map, range));
  v1::MapFileIndex index;
  ToProto(info.spec, *index.mutable_spec());
  if (info.spec.name.empty()) index.mutable_spec()->set_name("map");
  const Eigen::AlignedBox2d held = FromAbove(InMetres(BoxOf(range), map.tile_size_m()));
  for (const Zone& zone : map.zones().list()) {
    Eigen::AlignedBox2d bounds;
    for (const Eigen::Vector2d& corner : zone.polygon) bounds.extend(corner);
    if (bounds.intersects(held)) ToProto(zone, *index.add_zones());
  }
  ToProto(info.points, *index.mutable_points());
  index.set_batches(info.batches);
  index.set_saved_time_ns(
      std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count());
  if (box) ToProto(*box, *index.mutable_box());
  index.set_queries_only(queries_only);
  index.set_model_version(kModelVersion);
  MapFileWriter writer(std::move(index), sink);
  for (const TileKey& tile : tiles) {
    RVSM_RETURN_IF_ERROR(map.CheckCancelled());
    // In this order, a submap that lags the evidence is known to.
    RVSM_ASSIGN_OR_RETURN(const SharedEvidence evidence, map.tiles().AnyEvidenceOf(tile));
    RVSM_ASSIGN_OR_RETURN(const Tiles::Model model, map.ModelOf(tile));
    if (evidence) RVSM_RETURN_IF_ERROR(map.CheckLattice(evidence->geometry->lattice()));
    if (evidence && !HasOnlyClassesBelow(*evidence, map.class_count()))
      return ClassAddedMeanwhile();
    RVSM_RETURN_IF_ERROR(writer.Add(tile, model, evidence));
  }
  return writer.Finish();
}

}  // namespace rvsm
