#include "core/binning/merge_geometry.h"

#include <tuple>

#include "core/binning/clearing.h"
#include "core/binning/movers.h"

namespace rvsm {
namespace {

// The later of two marks in one slot describes it.
Mark Combine(const Mark& a, const Mark& b, int64_t tolerance_ns) {
  const auto rank = [](const Mark& m) {
    return std::tie(m.time_ns, m.offset, m.rise_cm, m.up_cm, m.down_cm, m.width_cm, m.range_m);
  };
  const bool a_is_later = rank(a) > rank(b);
  Mark mark = a_is_later ? a : b;
  if (a.source != b.source && !mark.stamp().SurelyAfter((a_is_later ? b : a).stamp(), tolerance_ns))
    mark.source = kNoSource;
  mark.scans = static_cast<uint8_t>(std::min(a.scans + b.scans, Mark::kMostScans));
  mark.floor = a.floor | b.floor;
  mark.NoteHitAgain();
  return mark;
}

}  // namespace

std::shared_ptr<const Geometry> MergeGeometry(std::shared_ptr<const Geometry> before,
                                              const TileDelta& delta, int64_t time_ns,
                                              const Sightings& sightings) {
  const BatchView& view = *delta.view;
  const Lattice& lattice = view.lattice;
  const MarkPlaces places(lattice);
  // Only damage could give a tile another lattice than its map's.
  if (before != nullptr && before->lattice() != lattice) before = nullptr;
  VoxelSet seen = delta.seen;
  if (before != nullptr) seen |= before->grid()->seen;
  const std::span<const Mark> old = before != nullptr ? before->marks() : std::span<const Mark>();
  if (before != nullptr && old.empty() && delta.marks.empty() && seen == before->grid()->seen &&
      sightings.grid().passed == before->grid()->passed) {
    return before;
  }

  std::vector<Mark> marks;
  marks.reserve(std::max(old.size(), delta.marks.size()) +
                std::min(old.size(), delta.marks.size()) * 2 / 3);
  const bool contested = sightings.contested().any();
  std::vector<Mark> gone;
  const auto add = [&](const Mark& mark, bool cleared) {
    cleared = cleared || (contested && SeenGone(mark, places, view.tile_size_m, sightings));
    (cleared ? gone : marks).push_back(mark);
  };
  std::optional<Clearing> clearing;
  if (view.origin && !old.empty()) clearing.emplace(delta, time_ns);
  auto fresh = delta.marks.begin();
  for (size_t i = 0; i < old.size(); ++i) {
    Mark mark = old[i];
    for (; fresh != delta.marks.end() && fresh->slot < mark.slot; ++fresh) add(*fresh, false);
    if (fresh != delta.marks.end() && fresh->slot == mark.slot) {
      add(Combine(mark, *fresh++, view.tolerance_ns), false);
    } else {
      const bool cleared = clearing && clearing->Clears(old, i, mark);
      add(mark, cleared);
    }
  }
  for (; fresh != delta.marks.end(); ++fresh) add(*fresh, false);
  if (before != nullptr && view.origin)
    NoteArrivals(delta, {time_ns, view.source}, before->grid()->passed[0], marks);
  DoubtTrails(view, {time_ns, view.source}, marks, gone);
  for (const Mark& mark : gone) {
    if (mark.kind() == MarkKind::kReturn) seen.set(lattice, places.Voxel(mark));
  }
  if (marks.capacity() > marks.size() + marks.size() / 4) marks.shrink_to_fit();
  return std::make_shared<const Geometry>(lattice, std::move(marks), std::move(seen),
                                          sightings.grid().passed);
}

}  // namespace rvsm
