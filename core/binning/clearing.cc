#include "core/binning/clearing.h"

#include <algorithm>

#include "core/binning/block_passes.h"
#include "core/scan/extents.h"

namespace rvsm {
namespace {

// Rays this near on all sides clear a lone return, and a long thin thing.
constexpr float kWireReachM = 0.005F, kPoseNoiseM = 0.012F;
constexpr float kLeastReachM = 0.015F, kLeastReachPerM = 0.001F;
constexpr float kMostHalfWidthM = 0.4F;
constexpr float kOnTheMarkM = 0.002F;  // A ray this close counts for both sides.
constexpr float kHitAgainM = 0.1F;
constexpr float kBeyondM = 0.1F, kBeyondPerM = 0.01F;  // For noise in ranges and poses.
constexpr float kEdgeM = 0.03F, kEdgePerM = 0.002F;    // The same, across the ray.
constexpr float kAboveFloorM = 0.04F;
constexpr float kFloorGoneM = 0.12F, kFloorBracketM = 2;
constexpr float kLowM = 0.3F, kCrossedVoxelM = 0.15F;
constexpr float kCloudGapM = 0.3F;
constexpr float kPassedByM = 0.25F;

constexpr int kAbove = 0b0011, kBelow = 0b1100, kLeft = 0b0101, kRight = 0b1010,
              kAllSides = Testimony::kAllSides;

float Metres(uint8_t centimetres) { return 0.01F * static_cast<float>(centimetres); }

// How far from a mark a ray may pass, and still have to hit the thing.
struct Reach {
  float up = 0, down = 0, aside = 0;
  float across = 0;  // Above and below, where it has no known height.
};

Reach ReachOf(const Mark& mark) {
  return {Metres(mark.up_cm), Metres(mark.down_cm), Metres(mark.width_cm) / 2};
}

// A mark from a cloud without a sensor has no measured extent. Three or more of them close above
// each other are taken to be a surface.
Reach ReachInCloud(std::span<const Mark> marks, size_t i, float slice_m, float column_m) {
  const auto joined = [&](size_t k) {
    return marks[k].slot >> 16 == marks[k + 1].slot >> 16 && marks[k].range_m == 0 &&
           marks[k + 1].range_m == 0 &&
           (marks[k + 1].Along(2) - marks[k].Along(2)) * slice_m <= kCloudGapM;
  };
  size_t low = i, high = i;
  while (low > 0 && joined(low - 1)) --low;
  while (high + 1 < marks.size() && joined(high)) ++high;
  const float aside = std::min(column_m / 4, 3 * kLeastReachM);
  if (high - low < 2) return {0, 0, aside};
  return {(marks[high].Along(2) - marks[i].Along(2)) * slice_m,
          (marks[i].Along(2) - marks[low].Along(2)) * slice_m, aside};
}

Reach WithNoise(const Reach& measured, float range) {
  const float edge = kEdgeM + kEdgePerM * range, speck = kLeastReachM + kLeastReachPerM * range;
  // What is tall and has no width may be a rod, and thinner than a speck.
  const bool tall = measured.up + measured.down > 0;
  return {std::max(0.0F, measured.up - edge), std::max(0.0F, measured.down - edge),
          std::max(tall ? kWireReachM : speck, std::min(measured.aside, kMostHalfWidthM)),
          speck + kPoseNoiseM / 2};
}

// What the rays nearest to one mark did.
class Witnesses {
 public:
  Witnesses(const ScanImage& image, const Bearing& mark, float range)
      : image_(image),
        mark_(mark),
        own_(image.ColumnOf(mark.azimuth)),
        beyond_((kBeyondM + kBeyondPerM * range) * mark.run / range) {}

  Testimony AroundThing(const Reach& reach) {
    Consult(own_, reach);
    for (const auto& [side, column] : {std::pair(kLeft, own_ + 1), std::pair(kRight, own_ - 1)}) {
      if (!said_.hit && !hidden_ && (said_.sides & side) != side) Consult(column, reach);
    }
    return said_;
  }

  // A floor, or something this low on one, has gone if the rays on either side of it went on down
  // to below that floor.
  bool ThroughFloor(float rise) const {
    const auto [below, above] = image_.Around(own_, mark_.elevation);
    const auto through = [this, rise](const Beam* beam) {
      return beam != nullptr && beam->z < mark_.z - rise - kFloorGoneM && beam->run > mark_.run;
    };
    return through(below) && through(above) &&
           mark_.z * (above->run / above->z - below->run / below->z) <= kFloorBracketM;
  }

 private:
  void Consult(int column, const Reach& reach) {
    const auto [below, above] = image_.Around(column, mark_.elevation);
    int proved = 0, hidden = 0;
    bool touched = false, passed = false, skimmed = false;
    for (const Beam* beam : {below, above}) {
      const bool on_floor = beam != nullptr && beam->floor && beam->z < mark_.z - kAboveFloorM;
      if (beam == nullptr || beam->run < mark_.run - (on_floor ? 0 : beyond_)) {
        ++hidden;
        continue;
      }
      const float up = beam->z * mark_.run / (beam->run + 1e-6F) - mark_.z;
      const float turn = beam->azimuth - mark_.azimuth;
      const float left =
          mark_.run * (std::abs(turn) > kPi ? turn - std::copysign(2 * kPi, turn) : turn);
      const bool on_surface = up <= reach.up && -up <= reach.down;
      if (!on_floor &&
          beam->run <= mark_.run + beyond_ + (on_surface ? kMostLean * std::abs(up) : 0)) {
        touched = true;
        said_.hit |= (on_surface || std::abs(up) <= kHitAgainM) && std::abs(left) <= kHitAgainM;
        continue;
      }
      passed |= (on_surface || std::abs(up) <= kPassedByM) &&
                std::abs(left) <= std::max(reach.aside, kPassedByM);
      if (std::abs(left) > reach.aside) continue;
      skimmed |= std::abs(up) <= kWireReachM;
      // A ray that seems to pass just under a top edge may really have gone over it.
      const bool beside = std::abs(up) >= kPoseNoiseM && std::abs(up) <= reach.across;
      const int heights = on_surface ? kAllSides : !beside ? 0 : up > 0 ? kAbove : kBelow;
      proved |= heights & (std::abs(left) <= kOnTheMarkM ? kAllSides : left > 0 ? kLeft : kRight);
    }
    hidden_ = hidden == 2 && said_.sides == 0 && column == own_;
    if (!touched) said_.sides |= proved, said_.passed |= passed, said_.skimmed |= skimmed;
  }

  const ScanImage& image_;
  const Bearing& mark_;
  int own_;       // The mark's column.
  float beyond_;  // In run.
  Testimony said_;
  bool hidden_ = false;
};

float RiseOf(const Mark& mark) {
  return std::isnan(mark.rise_m()) ? 0 : std::max(0.0F, mark.rise_m());
}

bool LiesFlat(const Mark& mark) {
  return mark.kind() == MarkKind::kSpan ||
         (mark.floor != 0 && RiseOf(mark) <= kAboveFloorM && mark.width_cm == 0);
}

template <typename FindReach>
Testimony Examine(Witnesses witnesses, const Mark& mark, const Eigen::Vector3f& point,
                  FindReach reach) {
  const bool low = mark.kind() == MarkKind::kSpan || mark.RisesAtMost(kLowM);
  if (low && point.z() < 0 && witnesses.ThroughFloor(RiseOf(mark))) return {false, true, kAllSides};
  if (mark.kind() != MarkKind::kReturn || (LiesFlat(mark) && point.z() < 0)) return {};
  return witnesses.AroundThing(WithNoise(reach(), point.norm()));
}

// A thinned scan has rays in few directions, or none.
bool IsInView(const BatchView& view, const Eigen::Vector3f& corner) {
  const auto tile_m = static_cast<float>(view.tile_size_m);
  const Eigen::Vector3f middle = corner.array() + tile_m / 2;
  const float run = middle.head<2>().norm(), radius = 0.71F * tile_m;
  if (run - radius > view.free_range_m) return false;
  if (run < 2 * radius ||
      (view.hull && view.hull->box.exteriorDistance(view.hull->sensor_from_map * middle) < tile_m))
    return true;
  const auto [first, last] =
      view.image.ColumnsAround(FastAtan2(middle.y(), middle.x()), radius / (run - radius));
  for (int c = first; c <= last; ++c) {
    if (!view.image.column(c).empty()) return true;
  }
  return false;
}

}  // namespace

Clearing::Clearing(const TileDelta& delta, int64_t time_ns)
    : view_(*delta.view),
      delta_(delta),
      stamp_{time_ns, view_.source},
      places_(view_.lattice),
      corner_(view_.CornerOf(delta.key)),
      in_view_(IsInView(view_, corner_)) {
  for (const Mark& mark : delta.marks) {
    if (mark.kind() == MarkKind::kReturn && mark.floor == 0 && !(mark.rise_m() < kAboveFloorM))
      filled_.set(view_.lattice, places_.Voxel(mark));
  }
}

// Rays that went past a mark have crossed its voxel or ended close to it, unless voxels are so
// small that they fit between rays. This spares most marks the search for those rays.
inline bool Clearing::IsOutOfSight(const Mark& mark, int voxel, bool flat) const {
  const int voxels = view_.lattice.voxels;
  if (view_.tile_size_m < kCrossedVoxelM * static_cast<double>(voxels) || delta_.seen.test(voxel))
    return false;
  if (flat) return true;
  const int layer = voxels * voxels;
  if (voxel < layer || voxel + layer >= layer * voxels) return false;
  return !delta_.seen.test(voxel - layer) && !delta_.seen.test(voxel + layer) &&
         !delta_.hit.test(places_.Block(mark));
}

bool Clearing::Judge(std::span<const Mark> marks, size_t i, int voxel, Mark& mark) const {
  if (mark.kind() == MarkKind::kMissed || !stamp_.SurelyAfter(mark.stamp(), view_.tolerance_ns))
    return false;
  const auto tile_m = static_cast<float>(view_.tile_size_m);
  const bool flat = LiesFlat(mark);
  if (!flat && filled_.test(voxel)) {
    mark.NoteHitAgain();
    return false;
  }
  if (!in_view_ || IsOutOfSight(mark, voxel, flat)) return false;
  const LocalPoint local = places_.Position(mark);
  const Eigen::Vector3f point = corner_ + tile_m * Eigen::Vector3f(local.x, local.y, local.z);
  const float range = point.norm();
  if (range > view_.free_range_m) return false;
  if (view_.hull && mark.kind() == MarkKind::kReturn && view_.hull->Contains(point)) return true;
  if (range <= view_.min_range_m) return false;

  const Bearing bearing = Bearing::Of(point);
  const auto reach = [&] {
    return mark.range_m == 0
               ? ReachInCloud(marks, i, tile_m / static_cast<float>(view_.lattice.slices()),
                              tile_m / static_cast<float>(view_.lattice.columns()))
               : ReachOf(mark);
  };
  return Examine(Witnesses(view_.image, bearing, range), mark, point, reach).AddTo(mark);
}

bool Testimony::AddTo(Mark& mark) const {
  if (hit) mark.NoteHitAgain();
  if (hit || !passed) return false;
  mark.sides |= sides;
  // A sensor at rest repeats the ray that made the mark. Each time counts for one quadrant.
  if (skimmed && sides == 0 && mark.sides != kAllSides) mark.sides |= mark.sides + 1;
  if (mark.passes < kPassesToClear) ++mark.passes;
  return mark.sides == kAllSides && mark.passes == kPassesToClear;
}

Testimony TestimonyOf(const ScanImage& image, const Mark& mark, const Eigen::Vector3f& point) {
  const Bearing bearing = Bearing::Of(point);
  const float range = point.norm();
  return Examine(Witnesses(image, bearing, range), mark, point, [&] { return ReachOf(mark); });
}

std::optional<Stamp> SeenGone(const Mark& mark, const MarkPlaces& places, double tile_size_m,
                              const Sightings& sightings) {
  if (Metres(mark.width_cm) < kPassWidthM ||
      Metres(mark.up_cm) + Metres(mark.down_cm) < kPassHeightM)
    return std::nullopt;
  const LocalPoint at = places.Position(mark);
  const auto along = [](float local) { return static_cast<int>(local * kBlocksPerTile); };
  // No block that holds the floor is ever passed, so the foot of a thing goes with the rest of it.
  const bool reaches_next = Metres(mark.up_cm) >= 2 * tile_size_m / kBlocksPerTile &&
                            mark.rise_cm != Mark::kUnknownRise && mark.floor == 0;
  for (int z = along(at.z); z < std::min(along(at.z) + (reaches_next ? 2 : 1), kBlocksPerTile);
       ++z) {
    if (const std::optional<Stamp> gone =
            sightings.EmptySince(BlockIndex(along(at.x), along(at.y), z), mark.stamp())) {
      return gone;
    }
  }
  return std::nullopt;
}

}  // namespace rvsm
