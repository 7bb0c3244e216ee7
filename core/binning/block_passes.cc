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
        first_ring_(std::min(
            rings_, static_cast<int>(
                        std::ceil((view.min_range_m / block_m + kHalfDiagonal) * kRingsPerBlock)))),
        per_metre_(1 / block_m),
        sensor_layer_(sensor_layer),
        columns_(view.image.columns()),
        open_(static_cast<size_t>(columns_) * rings_),
        reaches_(columns_) {
    for (int c = 0; c < columns_; ++c) Fill(c, view.image.column(c));
  }

  // For a block whose middle is `run` away, in all the columns from `first` to `last`.
  uint64_t At(float run, int first, int last) const {
    const auto ring = static_cast<int>(run * kRingsPerBlock);
    uint64_t all = ~uint64_t{0};
    for (int c = first; c <= last && all != 0; ++c) all &= open_[IndexOf(c & (columns_ - 1), ring)];
    return all;
  }

  // Whether any of the columns has an open layer this far away, or farther.
  bool Reaches(float run, int first, int last) const {
    for (int c = first; c <= last; ++c) {
      if (static_cast<float>(reaches_[c & (columns_ - 1)]) > run * kRingsPerBlock) return true;
    }
    return false;
  }

 private:
  struct Fan {  // The beams from `low` to `high`, whose links all hold in these rings.
    size_t low, high;
    int first_ring, end_ring;
  };

  // Eight columns share each line of the cache, which suits both writing and reading.
  size_t IndexOf(size_t column, size_t ring) const {
    return (column / 8 * rings_ + ring) * 8 + column % 8;
  }

  void Fill(int column, std::span<const Beam> beams) {
    if (beams.size() < 2) return;
    slopes_.resize(beams.size());
    for (size_t i = 0; i < beams.size(); ++i) slopes_[i] = beams[i].z / (beams[i].run + 1e-6F);
    // The fans that the next link may still join, from the widest and shortest.
    fans_ = {{0, 0, 0, first_ring_}};
    for (size_t i = 0; i < beams.size(); ++i) {
      const int end_ring = i + 1 < beams.size() ? EndOfLink(beams, i) : first_ring_;
      size_t low = i;
      while (fans_.back().end_ring > end_ring) {
        Fan fan = fans_.back();
        fans_.pop_back();
        fan.high = i, fan.first_ring = std::max(end_ring, fans_.back().end_ring);
        Open(column, fan, beams[low = fan.low]);
      }
      if (fans_.back().end_ring < end_ring) fans_.push_back({low, 0, 0, end_ring});
    }
  }

  // The first ring in which something might stand between beam i and the next.
  int EndOfLink(std::span<const Beam> beams, size_t i) const {
    // Nothing stands between the floor and the next ray up, either.
    const float reached = std::min(beams[i + 1].run, beams[i].floor ? INFINITY : beams[i].run);
    const float dense = kPassHeightM / std::max(slopes_[i + 1] - slopes_[i], 1e-6F);
    const float end = std::min(reached - kPastBlockM, dense) * per_metre_;
    return static_cast<int>(std::clamp((end - kHalfDiagonal) * kRingsPerBlock,
                                       static_cast<float>(first_ring_),
                                       static_cast<float>(rings_)));
  }

  void Open(int column, const Fan& fan, const Beam& lowest) {
    static constexpr auto kBelow = [] {
      std::array<uint64_t, kLayers + 1> below{};
      for (int count = 1; count <= kLayers; ++count) below[count] = below[count - 1] << 1 | 1;
      return below;
    }();
    // The number of layers that lie wholly below each height over the sensor.
    const auto layers = [this](const Eigen::Array4f& height) -> Eigen::Array4i {
      return (height + sensor_layer_).max(0).min(kLayers).cast<int>();
    };
    const float low = slopes_[fan.low], high = slopes_[fan.high],
                floor_run = lowest.floor ? (lowest.run - kPastBlockM) * per_metre_ : INFINITY,
                floor_top = (lowest.z + kOverFloorM) * per_metre_;
    uint64_t* open = &open_[IndexOf(column, 0)];
    uint64_t any = 0;
    for (int ring = fan.first_ring; ring < fan.end_ring; ring += 4) {
      // The least and the most run of the blocks whose middles are in each ring.
      const Eigen::Array4f near = (static_cast<float>(ring) + Eigen::Array4f(0, 1, 2, 3)) /
                                      kRingsPerBlock -
                                  kHalfDiagonal,
                           far = near + 1 / kRingsPerBlock + 2 * kHalfDiagonal;
      const Eigen::Array4f bottom = (near * low).max(far * low);
      // The floor's top where the lowest beam has landed, and far below everything before that.
      const Eigen::Array4f on_floor = ((far - floor_run) * 1e30F - 1e9F).min(floor_top);
      const Eigen::Array4i from = layers(bottom.max(on_floor) + 1),
                           to = layers((near * high).min(far * high));
      for (int i = 0; i < std::min(4, fan.end_ring - ring); ++i) {
        const uint64_t between = kBelow[to[i]] & ~kBelow[from[i]];
        open[8 * static_cast<size_t>(ring + i)] |= between, any |= between;
      }
    }
    if (any != 0) reaches_[column] = std::max(reaches_[column], fan.end_ring);
  }

  int rings_, first_ring_;
  float per_metre_, sensor_layer_;
  int columns_;
  std::vector<uint64_t> open_;
  std::vector<int> reaches_;  // For each column, a ring from which on none is open.
  std::vector<float> slopes_;
  std::vector<Fan> fans_;
};

}  // namespace

void AddBlockPasses(const BatchView& view, const ColumnFilter& wanted, TileDeltas& deltas) {
  const ScanImage& image = view.image;
  if (image.beams().empty()) return;
  const double block_m = view.tile_size_m / kBlocksPerTile;
  const auto range =
      static_cast<float>(std::min(view.free_range_m, kPassWidthM / image.column_angle()) / block_m);
  const auto reach = static_cast<float>(view.free_range_m / block_m);
  const Eigen::Array3d sensor = view.origin->array() / block_m;
  const int64_t lowest = static_cast<int64_t>(std::floor(sensor.z())) - kLayers / 2;
  const OpenLayers open(view, static_cast<float>(block_m),
                        static_cast<float>(sensor.z() - static_cast<double>(lowest)), range);

  const auto from_sensor = [&sensor](int axis, int32_t tile, double blocks) {
    return static_cast<float>(static_cast<double>(tile) * kBlocksPerTile + blocks - sensor[axis]);
  };
  const auto may_be_open = [&](int32_t tile_x, int32_t tile_y) {
    constexpr float kRadius = kHalfDiagonal * kBlocksPerTile;
    const float dx = from_sensor(0, tile_x, 0.5 * kBlocksPerTile),
                dy = from_sensor(1, tile_y, 0.5 * kBlocksPerTile),
                run = std::sqrt(dx * dx + dy * dy);
    if (run < 2 * kRadius) return true;
    const auto [first, last] = image.ColumnsAround(FastAtan2(dy, dx), kRadius / (run - kRadius));
    return open.Reaches(run - kRadius, first, last);
  };
  const auto layers_at = [&](float dx, float dy) -> uint64_t {
    const float run = std::sqrt(dx * dx + dy * dy);
    if (run >= range || run <= 2 * kHalfDiagonal) return 0;
    // One more half column on each side, so that rays passed beside the block too.
    const auto [first, last] = image.ColumnsAround(
        FastAtan2(dy, dx), (std::abs(dx) + std::abs(dy)) / (2 * run) / (run - kHalfDiagonal) +
                               image.column_angle() / 2);
    uint64_t layers = open.At(run, first, last);
    const auto is_too_far = [&](int layer) {
      const auto height =
          static_cast<float>(static_cast<double>(lowest + layer) + 0.5 - sensor.z());
      return run * run + height * height > reach * reach;
    };
    while (layers != 0 && is_too_far(std::countr_zero(layers))) layers &= layers - 1;
    while (layers != 0 && is_too_far(kLayers - 1 - std::countl_zero(layers)))
      layers -= std::bit_floor(layers);
    return layers;
  };
  const auto lowest_tile = static_cast<int32_t>(FloorDivide(lowest, kBlocksPerTile));
  const auto skipped = static_cast<unsigned>(lowest - int64_t{lowest_tile} * kBlocksPerTile);
  const Eigen::Array3i low = ((sensor - range) / kBlocksPerTile).floor().cast<int>(),
                       high = ((sensor + range) / kBlocksPerTile).floor().cast<int>();
  for (int32_t tile_y = low.y(); tile_y <= high.y(); ++tile_y) {
    for (int32_t tile_x = low.x(); tile_x <= high.x(); ++tile_x) {
      if ((wanted && !wanted(tile_x, tile_y)) || !may_be_open(tile_x, tile_y)) continue;
      std::array<BlockMask, kLayers / kBlocksPerTile + 2> stack;
      for (int i = 0; i < kBlocksPerTile * kBlocksPerTile; ++i) {
        const int x = i % kBlocksPerTile, y = i / kBlocksPerTile;
        for (uint64_t bits =
                 layers_at(from_sensor(0, tile_x, x + 0.5), from_sensor(1, tile_y, y + 0.5));
             bits != 0; bits &= bits - 1) {
          const unsigned z = skipped + std::countr_zero(bits);
          stack[z / kBlocksPerTile].set(BlockIndex(x, y, static_cast<int>(z % kBlocksPerTile)));
        }
      }
      for (int32_t up = 0; up < std::ssize(stack); ++up) {
        if (stack[up].any()) deltas[{tile_x, tile_y, lowest_tile + up}].passed = stack[up];
      }
    }
  }
}

}  // namespace rvsm
