#include "core/binning/block_passes.h"

#include <algorithm>
#include <bit>

namespace rvsm {
namespace {

constexpr float kPastBlockM = 0.1F, kOverFloorM = 0.05F;
constexpr int kLayers = 64;  // Of blocks, with the sensor's in the middle.
constexpr float kRingsPerBlock = 2;
constexpr float kHalfDiagonal = 0.71F;

// For each column of the image and each distance from the sensor, a bit for each layer of blocks
// that lies between rays that went on. Lengths are in blocks.
class OpenLayers {
 public:
  OpenLayers(const BatchView& view, float block_m, float sensor_layer, float range)
      : rings_(static_cast<int>(range * kRingsPerBlock) + 1),
        per_metre_(1 / block_m),
        sensor_layer_(sensor_layer),
        min_run_(view.min_range_m / block_m),
        columns_(view.image.columns()),
        open_(stride() * rings_) {
    for (int c = 0; c < columns_; ++c) Fill(c, view.image.column(c));
  }

  // For a block whose middle is `run` away, in all the columns from `first` to `last`.
  uint64_t At(float run, int first, int last) const {
    const uint64_t* ring = &open_[static_cast<size_t>(run * kRingsPerBlock) * stride()];
    uint64_t all = ~uint64_t{0};
    for (int c = first; c <= last && all != 0; ++c) all &= ring[c & (columns_ - 1)];
    return all;
  }

 private:
  struct Fan {  // The beams from `low` to `high`, whose links all hold as far as `end`.
    size_t low, high;
    float end;
  };

  // Not a power of two, or all the rings of a column would compete for one set of the cache.
  size_t stride() const { return columns_ + 8; }

  void Fill(int column, std::span<const Beam> beams) {
    if (beams.size() < 2) return;
    slopes_.clear(), ends_.clear();
    for (const Beam& beam : beams) slopes_.push_back(beam.z / (beam.run + 1e-6F));
    for (size_t i = 0; i + 1 < beams.size(); ++i) {
      // Nothing stands between the floor and the next ray up, either.
      const float reached = std::min(beams[i + 1].run, beams[i].floor ? INFINITY : beams[i].run);
      const float dense = kPassHeightM / std::max(slopes_[i + 1] - slopes_[i], 1e-6F);
      ends_.push_back(std::min(reached - kPastBlockM, dense) * per_metre_);
    }
    fans_ = {{0, beams.size() - 1, 0}};
    for (int ring = 0; ring < rings_ && !fans_.empty(); ++ring) {
      const float near = static_cast<float>(ring) / kRingsPerBlock - kHalfDiagonal,
                  far = near + 1 / kRingsPerBlock + 2 * kHalfDiagonal;
      if (near < min_run_) continue;
      Split(far);
      uint64_t& open = open_[ring * stride() + column];
      for (const Fan& fan : fans_) {
        float bottom = std::max(near * slopes_[fan.low], far * slopes_[fan.low]);
        if (beams[fan.low].floor && (beams[fan.low].run - kPastBlockM) * per_metre_ < far)
          bottom = std::max(bottom, (beams[fan.low].z + kOverFloorM) * per_metre_);
        open |=
            Below(std::min(near * slopes_[fan.high], far * slopes_[fan.high])) & ~Below(bottom + 1);
      }
    }
  }

  // The layers that lie wholly below this height over the sensor.
  uint64_t Below(float height) const {
    const auto count = static_cast<int>(std::clamp<float>(height + sensor_layer_, 0, kLayers));
    return count == kLayers ? ~uint64_t{0} : (uint64_t{1} << count) - 1;
  }

  void Split(float far) {
    if (std::ranges::all_of(fans_, [far](const Fan& fan) { return fan.end >= far; })) return;
    next_.clear();
    for (const Fan& fan : fans_) {
      if (fan.end >= far) next_.push_back(fan);
      for (size_t i = fan.low; fan.end < far && i < fan.high; ++i) {
        Fan part{i, i, INFINITY};
        for (; i < fan.high && ends_[i] >= far; part.high = ++i)
          part.end = std::min(part.end, ends_[i]);
        if (part.high > part.low) next_.push_back(part);
      }
    }
    fans_.swap(next_);
  }

  int rings_;
  float per_metre_, sensor_layer_, min_run_;
  int columns_;
  std::vector<uint64_t> open_;
  std::vector<float> slopes_, ends_;
  std::vector<Fan> fans_, next_;
};

}  // namespace

void AddBlockPasses(const BatchView& view, const ColumnFilter& wanted, TileDeltas& deltas) {
  const ScanImage& image = view.image;
  const double block_m = view.tile_size_m / kBlocksPerTile;
  const auto range =
      static_cast<float>(std::min(view.free_range_m, kPassWidthM / image.column_angle()) / block_m);
  const auto reach = static_cast<float>(view.free_range_m / block_m);
  const Eigen::Array3d sensor = view.origin->array() / block_m;
  const int64_t lowest = static_cast<int64_t>(std::floor(sensor.z())) - kLayers / 2;
  const OpenLayers open(view, static_cast<float>(block_m),
                        static_cast<float>(sensor.z() - static_cast<double>(lowest)), range);

  const auto add = [&](int32_t tile_x, int32_t tile_y, int x, int y) {
    const auto from_sensor = [&](int axis, int32_t tile, int block) {
      return static_cast<float>(static_cast<double>(tile) * kBlocksPerTile + block + 0.5 -
                                sensor[axis]);
    };
    const float dx = from_sensor(0, tile_x, x), dy = from_sensor(1, tile_y, y);
    const float run = std::sqrt(dx * dx + dy * dy);
    if (run >= range || run <= 2 * kHalfDiagonal) return;
    const float azimuth = FastAtan2(dy, dx);
    // One more half column on each side, so that rays passed beside the block too.
    const float half = (std::abs(dx) + std::abs(dy)) / (2 * run) / (run - kHalfDiagonal) +
                       image.column_angle() / 2;
    const int first = image.ColumnOf(azimuth - half + 2 * kPi);
    const int last = first + ((image.ColumnOf(azimuth + half) - first) & (image.columns() - 1));
    for (uint64_t bits = open.At(run, first, last); bits != 0; bits &= bits - 1) {
      const int64_t z = lowest + std::countr_zero(bits), tile_z = FloorDivide(z, kBlocksPerTile);
      const auto height = static_cast<float>(static_cast<double>(z) + 0.5 - sensor.z());
      if (run * run + height * height > reach * reach) continue;
      deltas[{tile_x, tile_y, static_cast<int32_t>(tile_z)}].passed.set(
          BlockIndex(x, y, static_cast<int>(z - tile_z * kBlocksPerTile)));
    }
  };
  const Eigen::Array3i low = ((sensor - range) / kBlocksPerTile).floor().cast<int>(),
                       high = ((sensor + range) / kBlocksPerTile).floor().cast<int>();
  for (int32_t tile_y = low.y(); tile_y <= high.y(); ++tile_y) {
    for (int32_t tile_x = low.x(); tile_x <= high.x(); ++tile_x) {
      if (wanted && !wanted(tile_x, tile_y)) continue;
      for (int i = 0; i < kBlocksPerTile * kBlocksPerTile; ++i)
        add(tile_x, tile_y, i % kBlocksPerTile, i / kBlocksPerTile);
    }
  }
}

}  // namespace rvsm
