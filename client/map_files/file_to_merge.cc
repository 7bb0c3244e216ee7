#include "client/map_files/file_to_merge.h"

#include <set>

#include "core/align/samples.h"
#include "core/mapper_access.h"
#include "core/merge/map_part.h"
#include "core/merge/part_binning.h"
#include "files/fingerprint.h"
#include "wire/arrays.h"
#include "wire/map_parts.h"

namespace rvsm {
namespace {

// A server with the least memory has this much to merge a part in.
constexpr double kUsualPartBytes = 24 << 20;

}  // namespace

absl::StatusOr<FileToMerge> FileToMerge::Open(const std::filesystem::path& path,
                                              const CancelCheck& check) {
  FileToMerge merge;
  RVSM_ASSIGN_OR_RETURN(merge.file_, MapFileReader::Open(path));
  const MapFileReader& file = *merge.file_;
  if (file.index().queries_only())
    return absl::FailedPreconditionError(
        file.name() +
        " was saved for queries only, and lacks what merging needs; save it again without that");
  const auto hash = [&merge](std::string_view bytes) {
    merge.digest_ = Fingerprint(bytes, merge.digest_);
  };
  const Eigen::AlignedBox3d box = FromProto(file.index().box());
  hash(Pack(std::array{file.spec().tile_size_m, box.min().x(), box.min().y(), box.max().x(),
                       box.max().y()}));
  for (const SemanticClass& one : file.spec().classes) hash(one.name);
  for (const MapFileReader::Tile& tile : file.tiles()) {
    if (!tile.has_evidence) continue;
    RVSM_RETURN_IF_ERROR(check());
    RVSM_ASSIGN_OR_RETURN(const std::string bytes, file.Read(tile.evidence));
    hash(Pack(std::array{tile.tile})), hash(bytes);
    merge.sizes_[tile.tile] = UnpackedBytes(bytes, Lattice::Of(file.spec()));
  }
  return merge;
}

std::vector<TileKey> FileToMerge::Beside(const std::vector<TileKey>& own) const {
  std::set<TileKey> beside;
  for (const TileKey& tile : own) {
    for (int i = 0; i < kNeighborhoodSize; ++i) {
      const MapFileReader::Tile* next = file_->Find(tile + NeighborOffset(i));
      if (next != nullptr && next->has_evidence && !std::ranges::binary_search(own, next->tile))
        beside.insert(next->tile);
    }
  }
  return {beside.begin(), beside.end()};
}

// Halves the longest side until each part is small enough with the tiles around it.
void FileToMerge::SplitFor(const MapSpec& map) {
  const Lattice lattice = Lattice::Of(file_->spec());
  const double growth = GrowthOnMerging(file_->spec().tile_size_m / lattice.columns(), map);
  std::vector<TileKey> tiles;
  for (const MapFileReader::Tile& tile : file_->tiles()) {
    if (tile.has_evidence) tiles.push_back(tile.tile);
  }
  if (tiles.empty()) return;
  const auto fits = [&](const std::vector<TileKey>& own) {
    if (own.size() * lattice.voxel_count() > kMaxPartVoxels) return false;
    double bytes = 0;
    for (const TileKey& tile : own) bytes += (1 + growth) * static_cast<double>(sizes_.at(tile));
    for (const TileKey& tile : Beside(own)) bytes += static_cast<double>(sizes_.at(tile));
    return bytes <= kUsualPartBytes;
  };
  for (std::vector<std::vector<TileKey>> open = {std::move(tiles)}; !open.empty();) {
    std::vector<TileKey> own = std::move(open.back());
    open.pop_back();
    if (own.size() == 1 || fits(own)) {
      parts_.push_back(std::move(own));
      continue;
    }
    TileBox box;
    for (const TileKey& tile : own) box.extend(BoxOf(tile));
    int axis = 0;
    const int middle = box.sizes().maxCoeff(&axis) / 2;
    const auto upper = std::ranges::stable_partition(own, [&](const TileKey& tile) {
      return BoxOf(tile).min()[axis] - box.min()[axis] <= middle;
    });
    open.emplace_back(upper.begin(), upper.end());
    open.emplace_back(own.begin(), upper.begin());
  }
}

absl::StatusOr<v1::MapPart> FileToMerge::Part(size_t number,
                                              const Eigen::Isometry3d& map_from_file) const {
  const MapSpec& spec = file_->spec();
  v1::MapPart part;
  PackPose(map_from_file, *part.mutable_map_from_file());
  part.set_tile_size_m(spec.tile_size_m);
  part.set_voxels_per_tile(Lattice::Of(spec).voxels);
  for (const SemanticClass& one : spec.classes) part.add_class_names(one.name);
  if (file_->index().has_box()) *part.mutable_box() = file_->index().box();
  for (const bool beside : {false, true}) {
    for (const TileKey& key : beside ? Beside(parts_[number]) : parts_[number]) {
      v1::MapPart::Tile& tile = *part.add_tiles();
      tile.set_x(key.x), tile.set_y(key.y), tile.set_z(key.z), tile.set_beside(beside);
      RVSM_ASSIGN_OR_RETURN(*tile.mutable_evidence(), file_->Read(file_->Find(key)->evidence));
    }
  }
  return part;
}

absl::StatusOr<AlignQuery> FileToMerge::Surfaces(const MapSpec& map, const Eigen::Isometry3d& guess,
                                                 const CancelCheck& check) const {
  std::vector<std::string> names;
  for (const SemanticClass& one : file_->spec().classes) names.push_back(one.name);
  const ClassIndices indices = MatchByName(map, names);
  AlignQuery query{.guess = guess};
  size_t stride = 1, seen = 0;
  const auto add = [&](const SurfaceSample& sample) {
    if (seen++ % stride != 0) return;
    query.points.push_back(sample.place), query.classes.push_back(indices[sample.class_index]);
    if (query.points.size() < kMaxAlignPoints / 2) return;
    for (size_t i = 0; 2 * i < query.points.size(); ++i)
      query.points[i] = query.points[2 * i], query.classes[i] = query.classes[2 * i];
    query.points.resize(query.points.size() / 2), query.classes.resize(query.points.size());
    stride *= 2;
  };
  RVSM_RETURN_IF_ERROR(MapperAccess::Read(
      MapperAccess::StartFrom(SavedTilesOf(file_), {}), check, [&](MapReader& reader) {
        for (const MapFileReader::Tile& tile : file_->tiles()) {
          std::vector<SurfaceSample> samples;
          if (tile.has_points) RVSM_RETURN_IF_ERROR(AddSamples(reader, tile.tile, {}, samples));
          std::ranges::for_each(samples, add);
        }
        return absl::OkStatus();
      }));
  return query;
}

}  // namespace rvsm
