#include "core/binning/movers.h"

#include <algorithm>

#include "core/evidence/block_grid.h"

namespace rvsm {
namespace {

constexpr int kLargeCm = 25, kLeastLargeMarks = 3;
constexpr int64_t kHitAgainNs = 350'000'000;
constexpr float kNextToM = 0.35F, kNearM = 1.5F;
constexpr float kAroundM = 0.3F, kLongestM = 5;  // Of a thing, from what was seen to arrive.

bool IsThing(const Mark& mark) { return mark.kind() == MarkKind::kReturn && mark.floor == 0; }

// The marks that one merge has proved gone.
class Departed {
 public:
  Departed(const BatchView& view, std::span<const Mark> gone)
      : column_m_(static_cast<float>(view.tile_size_m / view.lattice.columns())),
        slice_m_(static_cast<float>(view.tile_size_m / view.lattice.slices())) {
    for (const Mark& mark : gone) {
      // An orphan makes no others, so that the doubt cannot run along a rail.
      if (IsThing(mark) && mark.presence != Presence::kOrphaned)
        places_.push_back({mark.stamp(), PlaceOf(mark), mark.width_cm, mark.scans});
    }
    std::ranges::sort(places_, {}, KeyOf);
  }

  // Whether the mark's scan saw one of them within the distance. One that is `alike` is about as
  // wide and was seen as often, unlike a person and the table that they stood at.
  bool AnyWithin(const Mark& mark, float distance_m, bool alike = false) const {
    if (places_.empty()) return false;
    const Eigen::Vector3f at = PlaceOf(mark);
    const Key first(mark.stamp(), at.x() - distance_m), last(mark.stamp(), at.x() + distance_m);
    auto it = std::ranges::lower_bound(places_, first, {}, KeyOf);
    for (; it != places_.end() && KeyOf(*it) <= last; ++it) {
      if (alike && (mark.width_cm > it->width_cm + kLargeCm || mark.scans > it->scans)) continue;
      if ((it->at - at).squaredNorm() <= distance_m * distance_m) return true;
    }
    return false;
  }

 private:
  using Key = std::pair<Stamp, float>;
  struct Place {
    Stamp stamp;
    Eigen::Vector3f at;
    int width_cm, scans;
  };

  static Key KeyOf(const Place& place) { return {place.stamp, place.at.x()}; }
  Eigen::Vector3f PlaceOf(const Mark& mark) const {
    return {column_m_ * mark.Along(0), column_m_ * mark.Along(1), slice_m_ * mark.Along(2)};
  }

  float column_m_, slice_m_;
  std::vector<Place> places_;
};

}  // namespace

void NoteArrivals(const TileDelta& delta, const Stamp& scan, const BlockMask& empty,
                  std::vector<Mark>& marks) {
  const BatchView& view = *delta.view;
  const MarkPlaces places(view.lattice);
  const Eigen::Vector2f corner = view.CornerOf(delta.key).head<2>();
  const auto tile_m = static_cast<float>(view.tile_size_m);
  // Across and along the line of sight to the tile's middle, as a tangent and in metres.
  const Eigen::Vector2f sight = (corner.array() + tile_m / 2).matrix().normalized();
  const auto seen_at = [&](const Mark& mark) {
    const LocalPoint local = places.Position(mark);
    const Eigen::Vector2f at = corner + tile_m * Eigen::Vector2f(local.x, local.y);
    return Eigen::Vector2f(FastAtan2(sight.x() * at.y() - sight.y() * at.x(), sight.dot(at)),
                           at.norm());
  };
  const auto is_recent = [&](const Mark& mark) {
    return mark.scans == 1 && IsThing(mark) && mark.source == scan.source &&
           mark.time_ns <= scan.time_ns && !scan.SurelyAfter({mark.time_ns}, kHitAgainNs);
  };
  Eigen::AlignedBox2f front;
  int large = 0;
  for (const Mark& mark : marks) {
    if (mark.presence != Presence::kArrived &&
        !(mark.stamp() == scan && empty.test(places.Block(mark))))
      continue;
    if (mark.up_cm + mark.down_cm >= kLargeCm && mark.width_cm >= kLargeCm && is_recent(mark))
      front.extend(seen_at(mark)), ++large;
  }
  if (large < kLeastLargeMarks) return;
  const Eigen::Vector2f margin(kAroundM / std::max(front.min().y(), 1.0F), kAroundM);
  const Eigen::AlignedBox2f thing(front.min() - margin,
                                  front.max() + Eigen::Vector2f(margin.x(), kLongestM));
  for (Mark& mark : marks) {
    if (mark.presence == Presence::kStanding && is_recent(mark) && thing.contains(seen_at(mark)))
      mark.presence = Presence::kArrived;
  }
}

void DoubtTrails(const BatchView& view, const Stamp& scan, std::vector<Mark>& marks,
                 std::vector<Mark>& gone) {
  const auto is_settled = [](const Mark& mark) {
    return mark.presence == Presence::kStanding || mark.presence == Presence::kDoubted;
  };
  if (gone.empty() && std::ranges::all_of(marks, is_settled)) return;
  const Departed departed(view, gone);
  auto kept = marks.begin();
  for (Mark& mark : marks) {
    if (IsThing(mark) && mark.presence != Presence::kOrphaned) {
      const int64_t wait_ns =
          std::max(kHitAgainNs, scan.source == mark.source ? 0 : view.tolerance_ns);
      const bool moved_on =
          mark.presence == Presence::kArrived && scan.SurelyAfter({mark.time_ns}, wait_ns);
      if (departed.AnyWithin(mark, kNextToM, /*alike=*/true)) {
        mark.presence = Presence::kOrphaned;
      } else if (moved_on ||
                 (mark.scans == 1 && mark.passes > 1 && departed.AnyWithin(mark, kNearM))) {
        mark.presence = Presence::kDoubted;
      }
    }
    if (mark.presence == Presence::kOrphaned && mark.passes == kPassesToClear) {
      gone.push_back(mark);
    } else {
      *kept++ = mark;
    }
  }
  marks.erase(kept, marks.end());
}

}  // namespace rvsm
