#include "wire/surface_codec.h"

#include <zstd.h>

#include "core/bytes.h"

namespace rvsm {
namespace {

// A point's bytes: the changes in its column's x and y and in its height in whole columns, then the
// steps of x and y within the column, those of z with the height above the floor, its vote and
// whether that is firm. Each kind of byte is a plane of its own, which compresses better.
constexpr size_t kSurfacePlanes = 7;
constexpr int kColumnSteps = SurfacePoint::kStepsPerColumn;

static_assert(kColumnSteps == 16 && SurfacePoint::kHigh == 15);

}  // namespace

absl::StatusOr<std::string> EncodeSurface(const TileSurface* surface) {
  if (surface == nullptr) return "";
  const size_t count = surface->points.size();
  std::string out(1, static_cast<char>(surface->lattice.voxels));
  AppendVarint(out, count);
  std::vector<uint8_t> planes(kSurfacePlanes * count);
  SurfacePoint last;
  for (size_t i = 0; i < count; ++i) {
    const SurfacePoint& point = surface->points[i];
    for (size_t axis = 0; axis < 3; ++axis)
      planes[axis * count + i] =
          static_cast<uint8_t>(point.steps[axis] / kColumnSteps - last.steps[axis] / kColumnSteps);
    planes[3 * count + i] = static_cast<uint8_t>(point.steps[0] << 4 | (point.steps[1] & 15));
    planes[4 * count + i] = static_cast<uint8_t>(point.steps[2] << 4 | point.height);
    planes[5 * count + i] = point.vote;
    planes[6 * count + i] = point.firm;
    last = point;
  }
  const size_t head = out.size();
  out.resize(head + ZSTD_compressBound(planes.size()));
  const size_t size = ZSTD_compress(&out[head], out.size() - head, planes.data(), planes.size(), 1);
  if (ZSTD_isError(size) != 0) return absl::InternalError(ZSTD_getErrorName(size));
  return out.erase(head + size);
}

absl::StatusOr<std::shared_ptr<const TileSurface>> DecodeSurface(std::string_view bytes,
                                                                 size_t class_count) {
  if (bytes.empty()) return nullptr;
  const auto damaged = [] { return absl::DataLossError("damaged surface"); };
  ByteReader in(bytes);
  TileSurface surface{{in.Fixed<uint8_t>()}};
  const Lattice& lattice = surface.lattice;
  const uint64_t count = in.Varint();
  if (lattice.voxels < kMinVoxelsPerTile || lattice.voxels > kMaxVoxelsPerTile || count == 0 ||
      count > uint64_t{4} * lattice.columns() * lattice.columns() * lattice.slices()) {
    return damaged();
  }
  const std::string_view frame = in.Bytes(in.remaining());
  std::vector<uint8_t> planes(kSurfacePlanes * count);
  if (ZSTD_decompress(planes.data(), planes.size(), frame.data(), frame.size()) != planes.size())
    return damaged();
  surface.points.resize(count);
  std::array<uint8_t, 3> column{};
  for (size_t i = 0; i < count; ++i) {
    SurfacePoint& point = surface.points[i];
    const std::array<int, 3> within = {planes[3 * count + i] >> 4, planes[3 * count + i] & 15,
                                       planes[4 * count + i] >> 4};
    for (size_t axis = 0; axis < 3; ++axis) {
      column[axis] += planes[axis * count + i];
      if (column[axis] >= lattice.columns()) return damaged();
      point.steps[axis] = static_cast<uint16_t>(column[axis] * kColumnSteps + within[axis]);
    }
    point.height = planes[4 * count + i] & 15;
    point.vote = planes[5 * count + i];
    point.firm = planes[6 * count + i] & 1;
    if (point.vote >= class_count && point.vote != kNoClass) return damaged();
  }
  return std::make_shared<const TileSurface>(std::move(surface));
}

}  // namespace rvsm
