#include "core/merge/part_binning.h"

#include "absl/container/flat_hash_set.h"
#include "core/binning/batch_checks.h"
#include "core/merge/moved_points.h"
#include "core/merge/moved_space.h"
#include "core/saved/packed_evidence.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr double kMostFiner = 2.5, kMostCoarser = 4;  // The map's voxels, against the file's.

// A file does not count the points of a tile, so their weight stands for them.
PointCounts CountPoints(const MapPart& part, const ClassIndices& indices) {
  PointCounts counts;
  for (const TileKey& key : part.own) {
    const TileEvidence& tile = *part.Find(key);
    if (!tile.cells) continue;
    const BlockMask wanted = part.BlocksInBox(key);
    for (const CellRecord& sum : tile.cells->sums()) {
      if (!wanted.test(BlockOf(sum))) continue;
      const uint64_t points =
          std::min<uint64_t>((sum.weight + kPointWeight - 1) / kPointWeight, UINT32_MAX);
      counts.accepted += points;
      if (indices[sum.class_index()] != kUnlabelled) continue;
      (sum.class_index() == kUnlabelled ? counts.ignored_label : counts.undeclared_label) += points;
    }
  }
  return counts;
}

// For a part whose tiles are the map's own.
TileDrafts InPlace(const MapPart& part) {
  TileDrafts drafts;
  const MarkPlaces places(part.lattice);
  for (const TileKey& key : part.own) {
    const TileEvidence& tile = *part.Find(key);
    const BlockMask wanted = part.BlocksInBox(key);
    TileDraft& draft = drafts[key];
    if (tile.cells) {
      std::ranges::copy_if(tile.cells->sums(), std::back_inserter(draft.sums),
                           [&](const CellRecord& sum) { return wanted.test(BlockOf(sum)); });
      std::ranges::copy_if(
          tile.cells->scans, std::back_inserter(draft.scans), [&](const PeriodScans& entry) {
            return part.HasInBox(MiddleOfPatch(key, entry.patch, part.tile_size_m));
          });
    }
    std::ranges::copy_if(tile.geometry->marks(), std::back_inserter(draft.marks),
                         [&](const Mark& mark) {
                           return wanted.test(BlockOfVoxel(part.lattice, places.Voxel(mark)));
                         });
    draft.seen = tile.geometry->grid()->seen;
    const bool whole = wanted.test(0) && wanted.test(kBlockCount - 1);
    for (int voxel = 0; !whole && voxel < part.lattice.voxel_count(); ++voxel) {
      if (!wanted.test(BlockOfVoxel(part.lattice, voxel))) draft.seen.reset(voxel);
    }
    draft.lists = tile.sightings->lists();
    for (auto* list : {&draft.lists.hits, &draft.lists.passes, &draft.lists.crossings}) {
      for (Sightings::Scan& scan : *list) scan.blocks = scan.blocks & wanted;
    }
  }
  return drafts;
}

// Null if the draft has nothing.
SharedEvidence Finish(TileDraft draft, const ClassIndices& indices, const BatchView& view) {
  if (draft.sums.empty() && draft.marks.empty() &&
      std::ranges::all_of(draft.seen.words, [](uint64_t word) { return word == 0; })) {
    return nullptr;
  }
  TileEvidence tile{.sightings = std::make_shared<const Sightings>(draft.lists, view.tolerance_ns)};
  for (CellRecord& sum : draft.sums) sum.key = sum.key >> 8 << 8 | indices[sum.class_index()];
  const auto is_vote = [](const CellRecord& sum) { return sum.class_index() != kUnlabelled; };
  if (std::ranges::none_of(draft.sums, is_vote)) draft.scans.clear();
  if (!draft.sums.empty())
    tile.cells = std::make_shared<const Cells>(
        Cells::OfUnsorted(std::move(draft.sums), std::move(draft.scans)));
  tile.geometry = std::make_shared<const Geometry>(
      view.lattice, std::move(draft.marks), std::move(draft.seen), tile.sightings->grid().passed);
  return std::make_shared<const TileEvidence>(std::move(tile));
}

}  // namespace

ClassIndices MatchByName(const MapSpec& spec, std::span<const std::string> names) {
  static_assert(kUnlabelled == kNoClass);
  ClassIndices indices;
  indices.fill(kNoClass);
  for (size_t k = 0; k < names.size(); ++k) {
    const auto same = std::ranges::find(spec.classes, names[k], &SemanticClass::name);
    if (same != spec.classes.end()) indices[k] = static_cast<uint8_t>(same - spec.classes.begin());
  }
  return indices;
}

absl::Status CheckVoxelsSuit(const MapSpec& spec, double file_voxel_size_m) {
  const double ratio = VoxelSizeM(spec) / file_voxel_size_m;
  if (ratio * kMostFiner > 0.999 && ratio < 1.001 * kMostCoarser) return absl::OkStatus();
  return Invalid("the file has voxels of ", file_voxel_size_m, " m and the map of ",
                 VoxelSizeM(spec), " m; the map's must be from ", file_voxel_size_m / kMostFiner,
                 " to ", file_voxel_size_m * kMostCoarser, " m");
}

absl::StatusOr<BatchSurvey> SurveyPart(const MapSpec& spec, const Batch& batch) {
  const MapPart& part = *batch.part;
  RVSM_RETURN_IF_ERROR(CheckVoxelsSuit(spec, part.tile_size_m / part.lattice.voxels));
  absl::flat_hash_set<TileKey> reached;
  for (const TileKey& tile : part.own) {
    const Eigen::AlignedBox3d moved =
        Grown(InMetres(BoxOf(tile), part.tile_size_m), -1e-6).transformed(batch.map_from_sensor);
    RVSM_ASSIGN_OR_RETURN(const TileRange range,
                          TilesUnder(moved, spec.tile_size_m, kMaxBatchTiles));
    range.ForEach([&reached](const TileKey& key) { reached.insert(key); });
    if (const size_t most = MostBatchTiles(Lattice::Of(spec)); reached.size() > most)
      return Invalid("the part touches more than ", most, " of the map's tiles; split it");
    // Nothing could clear what is stamped in the future, and it would outvote all that follows.
    if (NewestTime(*part.Find(tile)) > batch.time_ns)
      return Invalid(
          "the file has scans from after the batch's time or in the future; is a clock ahead?");
  }
  BatchSurvey survey{
      {.time_ns = batch.time_ns, .counts = CountPoints(part, MatchByName(spec, part.class_names))}};
  for (const TileKey& key : reached) survey.outline.tiles.push_back({key});
  std::ranges::sort(survey.outline.tiles, {}, &TileDelta::key);
  return survey;
}

absl::StatusOr<BatchEvidence> BinPart(const MapSpec& spec, const Batch& batch,
                                      const ColumnFilter& wanted) {
  RVSM_ASSIGN_OR_RETURN(const BatchSurvey survey, SurveyPart(spec, batch));
  const MapPart& part = *batch.part;
  const auto view = std::make_shared<const BatchView>(BatchView::Of(spec, batch.source));
  TileDrafts drafts;
  if (batch.map_from_sensor.affine().isIdentity(0) && part.tile_size_m == spec.tile_size_m &&
      part.lattice == view->lattice) {
    drafts = InPlace(part);
  } else {
    const PartMove move{part, batch.map_from_sensor, spec.tile_size_m, view->lattice};
    MovePoints(move, drafts);
    MoveSpace(move, drafts);
  }
  const ClassIndices indices = MatchByName(spec, part.class_names);
  BatchEvidence evidence{.time_ns = batch.time_ns, .counts = survey.outline.counts};
  for (auto& [key, draft] : drafts) {
    if (wanted && !wanted(key.x, key.y)) continue;
    TileDelta delta{.key = key, .view = view};
    for (const CellRecord& sum : draft.sums) delta.hit.set(BlockOf(sum));
    delta.whole = Finish(std::move(draft), indices, *view);
    if (delta.whole) evidence.tiles.push_back(std::move(delta));
  }
  std::ranges::sort(evidence.tiles, {}, &TileDelta::key);
  return evidence;
}

}  // namespace rvsm
