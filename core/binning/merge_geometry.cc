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

// What spoke for the later one's having gone still holds, but a doubt must be shared.
Mark Join(const Mark& a, const Mark& b, int64_t tolerance_ns) {
  if (a.in_doubt() != b.in_doubt()) return a.in_doubt() ? b : a;
  Mark mark = Combine(a, b, tolerance_ns);
  if (a.time_ns == b.time_ns) {
    mark.presence = std::min(a.presence, b.presence);
  } else {
    const Mark& later = a.time_ns > b.time_ns ? a : b;
    mark.passes = later.passes, mark.sides = later.sides;
    if (later.in_doubt()) mark.presence = later.presence;
  }
  return mark;
}

// The old marks that the scan has cleared go to `gone`.
std::vector<Mark> MergeMarks(std::span<const Mark> old, const TileDelta& delta, int64_t time_ns,
                             std::vector<Mark>& gone) {
  if (old.empty()) return delta.marks;
  const BatchView& view = *delta.view;
  std::optional<Clearing> clearing;
  if (view.origin) clearing.emplace(delta, time_ns);
  const auto room =
      std::make_unique_for_overwrite<std::byte[]>(sizeof(Mark) * (old.size() + delta.marks.size()));
  Mark *const first = reinterpret_cast<Mark*>(room.get()), *out = first;
  const Mark *fresh = delta.marks.data(), *const end = fresh + delta.marks.size();
  for (size_t i = 0; i < old.size(); ++i) {
    while (fresh != end && fresh->slot < old[i].slot) *out++ = *fresh++;
    if (fresh != end && fresh->slot == old[i].slot) {
      *out++ = Combine(old[i], *fresh++, view.tolerance_ns);
    } else if (*out = old[i]; clearing && clearing->Clears(old, i, *out)) {
      gone.push_back(*out);
    } else {
      ++out;
    }
  }
  return {first, std::copy(fresh, end, out)};
}

}  // namespace

std::shared_ptr<const Geometry> JoinGeometry(const Geometry& before, const Geometry& added,
                                             const BatchView& view, const Sightings& sightings) {
  if (before.lattice() != view.lattice) return std::make_shared<const Geometry>(added);
  std::vector<Mark> all, marks;
  std::ranges::merge(before.marks(), added.marks(), std::back_inserter(all), {}, &Mark::slot,
                     &Mark::slot);
  VoxelSet seen = before.grid()->seen;
  seen |= added.grid()->seen;
  const MarkPlaces places(view.lattice);
  for (size_t i = 0; i < all.size(); ++i) {
    Mark mark = all[i];
    if (i + 1 < all.size() && all[i + 1].slot == mark.slot)
      mark = Join(mark, all[++i], view.tolerance_ns);
    if (!SeenGone(mark, places, view.tile_size_m, sightings)) {
      marks.push_back(mark);
    } else if (mark.kind() == MarkKind::kReturn) {
      seen.set(view.lattice, places.Voxel(mark));
    }
  }
  return std::make_shared<const Geometry>(view.lattice, std::move(marks), std::move(seen),
                                          sightings.grid().passed);
}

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

  std::vector<Mark> gone, marks = MergeMarks(old, delta, time_ns, gone);
  if (sightings.contested().any()) {
    std::erase_if(marks, [&](const Mark& mark) {
      if (!SeenGone(mark, places, view.tile_size_m, sightings)) return false;
      gone.push_back(mark);
      return true;
    });
  }
  if (before != nullptr && view.origin)
    NoteArrivals(delta, {time_ns, view.source}, before->grid()->passed[0], marks);
  DoubtTrails(view, {time_ns, view.source}, marks, gone);
  for (const Mark& mark : gone) {
    if (mark.kind() == MarkKind::kReturn) seen.set(lattice, places.Voxel(mark));
  }
  return std::make_shared<const Geometry>(lattice, std::move(marks), std::move(seen),
                                          sightings.grid().passed);
}

}  // namespace rvsm
