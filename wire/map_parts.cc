#include "wire/map_parts.h"

#include <numbers>

#include "core/saved/packed_evidence.h"
#include "files/fingerprint.h"
#include "wire/arrays.h"

namespace rvsm {
namespace {

Lattice LatticeOf(const v1::MapPart& part) {
  return {static_cast<int>(
      std::clamp<uint32_t>(part.voxels_per_tile(), kMinVoxelsPerTile, kMaxVoxelsPerTile))};
}

uint64_t UnpackedPartBytes(const v1::MapPart& part) {
  uint64_t bytes = 0;
  for (const v1::MapPart::Tile& tile : part.tiles())
    bytes += UnpackedBytes(tile.evidence(), LatticeOf(part));
  return bytes;
}

absl::Status CheckPartSize(const v1::MapPart& part) {
  if (!(part.tile_size_m() >= kMinTileSizeM && part.tile_size_m() <= kMaxTileSizeM) ||
      std::cmp_not_equal(LatticeOf(part).voxels, part.voxels_per_tile()) ||
      std::cmp_greater(part.class_names_size(), kMaxClasses)) {
    return Invalid("the part's tile size, voxels or classes are not those of any map");
  }
  const uint64_t own = std::ranges::count(part.tiles(), false, &v1::MapPart::Tile::beside);
  if (own * LatticeOf(part).voxel_count() > kMaxPartVoxels)
    return Invalid("the part's tiles have more than ", kMaxPartVoxels, " voxels; split it");
  if (UnpackedPartBytes(part) > kMaxPartBytes)
    return Invalid("the part unpacks to more than ", kMaxPartBytes >> 20, " MiB; split it");
  return absl::OkStatus();
}

}  // namespace

bool IsWithinReach(const TileKey& tile, double tile_size_m) {
  return CornerOf(tile, tile_size_m).cwiseAbs().maxCoeff() <=
         kMaxCoordinateM + (kMaxFreeRangeTiles + 2) * tile_size_m;
}

double GrowthOnMerging(double file_column_m, const MapSpec& map) {
  const double ratio = file_column_m * Lattice::Of(map).columns() / map.tile_size_m;
  const double across = std::numbers::sqrt2 * (ratio > 0 && ratio < 10 ? ratio : 10) + 1;
  return 1 + 1.5 * across * across;
}

uint64_t BytesToMerge(const v1::MapPart& part, const MapSpec& map) {
  const double growth = GrowthOnMerging(part.tile_size_m() / LatticeOf(part).columns(), map);
  double bytes = 0;
  for (const v1::MapPart::Tile& tile : part.tiles())
    bytes += (tile.beside() ? 1 : 1 + growth) *
             static_cast<double>(UnpackedBytes(tile.evidence(), LatticeOf(part)));
  return static_cast<uint64_t>(bytes);
}

absl::StatusOr<std::shared_ptr<const MapPart>> FromProto(const v1::MapPart& part) {
  RVSM_RETURN_IF_ERROR(CheckPartSize(part));
  MapPart out{.tile_size_m = part.tile_size_m(),
              .lattice = LatticeOf(part),
              .class_names = {part.class_names().begin(), part.class_names().end()},
              .box = FromAbove(InMetres(BoxOf(kEverywhere), part.tile_size_m()))};
  if (part.has_box()) {
    RVSM_RETURN_IF_ERROR(ValidateBox(FromProto(part.box())));
    out.box = FromAbove(FromProto(part.box()));
  }
  const auto hash = [&out](std::string_view bytes) {
    out.fingerprint = Fingerprint(bytes, out.fingerprint);
  };
  hash(Pack(std::array{out.tile_size_m, out.box.min().x(), out.box.min().y(), out.box.max().x(),
                       out.box.max().y()}));
  for (const std::string& name : out.class_names) hash(name);
  for (const v1::MapPart::Tile& tile : part.tiles()) {
    const TileKey key{tile.x(), tile.y(), tile.z()};
    const auto evidence = UnpackEvidence(tile.evidence(), {out.lattice, out.class_names.size()});
    if (!IsWithinReach(key, out.tile_size_m) || !evidence.ok() || !*evidence ||
        !out.tiles.emplace(key, *evidence).second)
      return Invalid("the part's tile (", key.x, ", ", key.y, ", ", key.z,
                     ") is damaged, too far out or there twice");
    if (!tile.beside()) out.own.push_back(key);
    hash(Pack(std::array{key.x, key.y, key.z, tile.beside() ? 1 : 0})), hash(tile.evidence());
  }
  std::ranges::sort(out.own);
  return std::make_shared<const MapPart>(std::move(out));
}

}  // namespace rvsm
