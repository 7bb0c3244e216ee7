#include "core/merge/moved_points.h"

#include "core/evidence/standing_records.h"

namespace rvsm {
namespace {

constexpr double kLeastUpright = 0.96;  // The cosine of the tilt up to which a floor stays one.
constexpr int kFlatRiseCm = 6;
constexpr double kSameGroundM = 0.15;

using Steps3 = Eigen::Array<int64_t, 3, 1>;

// A patch of the map that two parts reach would get the same scans from both.
bool CountsScansOf(const PartMove& move, const TileKey& tile, int patch) {
  const Eigen::Vector3d middle =
      move.map_from_file.inverse() * MiddleOfPatch(tile, patch, move.tile_size_m);
  const TileKey key = TileAt(middle, move.part.tile_size_m);
  const TileEvidence* there = move.part.Find(key);
  return move.part.HasInBox(middle) &&
         (there == nullptr || !there->cells || std::ranges::binary_search(move.part.own, key));
}

void MoveSums(const PartMove& move, const TileKey& key, TileDrafts& drafts) {
  const TileEvidence& tile = *move.part.Find(key);
  if (!tile.cells) return;
  // What had left stays behind, since the sightings that say so may not carry over.
  std::vector<const CellRecord*> standing;
  StandingRecords(tile, move.part.Find(key + TileKey{0, 0, 1}), {}, standing);
  const BlockMask wanted = move.part.BlocksInBox(key);
  const auto& hits = tile.sightings->lists().hits;
  for (CellRecord sum : tile.cells->sums()) {
    const int block = BlockOf(sum);
    const uint8_t patch = PatchOf(sum);
    if (!wanted.test(block) || !std::ranges::binary_search(standing, sum.key, {}, &CellRecord::key))
      continue;
    const auto [x, y, z] = sum.centroid();
    const Eigen::Array3d steps =
        kStepsPerTile / move.tile_size_m *
        (move.map_from_file * (move.part.tile_size_m *
                               (Eigen::Vector3d(key.x, key.y, key.z) + Eigen::Vector3d(x, y, z))));
    const Eigen::Array3d cells = (steps / kOffsetSteps).floor();
    const auto [to, cell] =
        SplitSteps(cells.cast<int64_t>(), Eigen::Array3i::Constant(kCellsPerTile));
    sum.key = cell.x() << 24 | cell.y() << 16 | cell.z() << 8 | sum.class_index();
    for (int axis = 0; axis < 3; ++axis) {
      const double offset =
          std::clamp(steps[axis] - kOffsetSteps * cells[axis] - 0.5, 0.0, kOffsetSteps - 1.0);
      sum.offset_sum[axis] = std::llround(offset * static_cast<double>(sum.weight));
    }
    TileDraft& draft = drafts[to];
    draft.sums.push_back(sum);
    const auto hit =
        std::ranges::find_if(hits, [block](const auto& scan) { return scan.blocks.test(block); });
    AddToList(draft.lists.hits, hit == hits.end() ? Stamp{sum.last_time_ns} : hit->stamp,
              BlockOf(sum));
    if (sum.class_index() == kUnlabelled || !CountsScansOf(move, to, PatchOf(sum))) continue;
    // The same scans saw the file's other patches too, so their counts are not added up.
    for (const PeriodScans& entry :
         std::ranges::equal_range(tile.cells->scans, patch, {}, &PeriodScans::patch)) {
      uint8_t& count = CountIn(draft.scans, PatchOf(sum), entry.period);
      count = std::max(count, entry.scans);
    }
  }
}

bool IsLevelGround(const Mark& mark) {
  return mark.kind() == MarkKind::kSpan || (mark.stands() && mark.up_cm + mark.down_cm == 0) ||
         (mark.stands() && mark.floor != 0);
}

class MarkMover {
 public:
  explicit MarkMover(const PartMove& move)
      : move_(move),
        file_from_map_(move.map_from_file.inverse(Eigen::Affine)),
        file_slot_m_(SlotSize(move.part.tile_size_m, move.part.lattice)),
        map_slot_m_(SlotSize(move.tile_size_m, move.lattice)),
        upright_(move.map_from_file(2, 2) >= kLeastUpright) {}

  void Add(const TileKey& key) {
    const BlockMask wanted = move_.part.BlocksInBox(key);
    const MarkPlaces places(move_.part.lattice);
    const Eigen::Array3d corner = CornerOf(key, move_.part.tile_size_m);
    for (Mark mark : move_.part.Find(key)->geometry->marks()) {
      if (!upright_ && mark.kind() != MarkKind::kReturn) continue;
      if (!upright_)
        mark = Mark{.time_ns = mark.time_ns,
                    .slot = mark.slot,
                    .source = mark.source,
                    .offset = mark.offset,
                    .presence = mark.presence};
      const Eigen::Vector3d place =
          corner + file_slot_m_ * Eigen::Array3d(mark.Along(0), mark.Along(1), mark.Along(2));
      const Eigen::Array3d low =
          corner + file_slot_m_ * Eigen::Array3d(mark.part(0), mark.part(1), mark.part(2));
      const bool inside = wanted.test(BlockOfVoxel(move_.part.lattice, places.Voxel(mark)));
      if (inside) Put(mark, move_.map_from_file * place, real_);
      // What stands just outside the box may reach into a column whose floor is inside it.
      if (inside || move_.part.box.exteriorDistance(place.head<2>()) <
                        move_.part.tile_size_m / kBlocksPerTile + 2 * map_slot_m_.x())
        Spread(mark, place, {low, low + file_slot_m_}, inside);
    }
  }

  void Finish(TileDrafts& drafts) && {
    for (auto* tiles : {&real_, &spread_}) {
      for (auto& [key, marks] : *tiles) {
        std::ranges::stable_sort(marks, {}, [](const Mark& mark) {
          return std::tuple(mark.slot, mark.in_doubt(), -mark.offset[2]);
        });
        marks.erase(std::ranges::unique(marks, {}, &Mark::slot).begin(), marks.end());
      }
    }
    for (auto& [key, marks] : spread_) {
      std::vector<Mark>& real = real_[key];
      std::erase_if(marks, [&real](const Mark& mark) { return IsCovered(mark, real); });
      const auto middle = real.insert(real.end(), marks.begin(), marks.end());
      std::ranges::inplace_merge(real, middle, {}, &Mark::slot);
    }
    for (auto& [key, marks] : real_) drafts[key].marks = std::move(marks);
  }

 private:
  using Marks = absl::flat_hash_map<TileKey, std::vector<Mark>>;

  static Eigen::Array3d SlotSize(double tile_size_m, const Lattice& lattice) {
    return tile_size_m / Eigen::Array3d(lattice.columns(), lattice.columns(), lattice.slices());
  }

  // Whether a real mark says as much: the same or a slightly higher return, or ground that is near.
  static bool IsCovered(const Mark& copy, std::span<const Mark> real) {
    const bool is_fill = IsLevelGround(copy);
    const int low = std::max(copy.part(2) - (is_fill ? 2 : 0), 0), high = copy.part(2) + 2;
    const uint32_t column = copy.slot >> 16 << 16;
    for (auto it = std::ranges::lower_bound(real, column | low << 8, {}, &Mark::slot);
         it != real.end() && it->slot < (column | (high + 1) << 8); ++it) {
      if (it->slot == copy.slot) return true;
      if (is_fill ? IsLevelGround(*it) && it->kind() <= copy.kind()
                  : copy.kind() == MarkKind::kReturn && it->stands() && it->floor == 0) {
        return true;
      }
    }
    return false;
  }

  void Put(Mark mark, const Eigen::Vector3d& place, Marks& into) const {
    const Lattice& lattice = move_.lattice;
    const auto [key, steps] =
        SplitSteps((place.array() / map_slot_m_ * Lattice::kOffsetSteps).floor().cast<int64_t>(),
                   Lattice::kOffsetSteps *
                       Eigen::Array3i(lattice.columns(), lattice.columns(), lattice.slices()));
    mark.Place(steps.x(), steps.y(), steps.z(), mark.kind());
    into[key].push_back(mark);
  }

  // The map's columns that a box in the map's frame overlaps, or the file's for one in its frame.
  template <typename Visit>
  static void ForEachColumn(const Eigen::AlignedBox3d& box, double column_m, Visit visit) {
    const Steps3 low = (box.min().array() / column_m + PartMove::kTouch).floor().cast<int64_t>(),
                 high = (box.max().array() / column_m - PartMove::kTouch).floor().cast<int64_t>();
    for (int64_t x = low.x(); x <= high.x(); ++x) {
      for (int64_t y = low.y(); y <= high.y(); ++y) visit(x, y);
    }
  }

  bool HasGroundAt(int64_t x, int64_t y, double z) const {
    const Lattice& lattice = move_.part.lattice;
    const Eigen::Array3i side(lattice.columns(), lattice.columns(), lattice.slices());
    const auto slice = [this](double height) {
      return static_cast<int64_t>(std::floor(height / file_slot_m_.z()));
    };
    for (int64_t at = slice(z - kSameGroundM), last = slice(z + kSameGroundM); at <= last;) {
      const auto [key, inside] = SplitSteps({x, y, at}, side);
      const int count = static_cast<int>(std::min<int64_t>(last - at + 1, side.z() - inside.z()));
      at += count;
      const TileEvidence* tile = move_.part.Find(key);
      if (tile == nullptr) continue;
      const std::span<const Mark> marks = tile->geometry->marks();
      const uint32_t first = inside.x() << 24 | inside.y() << 16 | inside.z() << 8;
      for (auto it = std::ranges::lower_bound(marks, first, {}, &Mark::slot);
           it != marks.end() && it->slot < first + (count << 8); ++it) {
        if (IsLevelGround(*it)) return true;
      }
    }
    return false;
  }

  // `place` and `slot` are the mark's in the file.
  void Spread(const Mark& mark, const Eigen::Vector3d& place, const Eigen::AlignedBox3d& slot,
              bool may_fill) {
    const Eigen::Vector3d moved = move_.map_from_file * place;
    const double column_m = map_slot_m_.x();
    const bool is_flat_floor = mark.floor != 0 && mark.rise_cm <= kFlatRiseCm;
    Mark doubt = mark;
    if (mark.stands()) doubt.presence = Presence::kDoubted, doubt.scans = 1, doubt.floor = 0;
    ForEachColumn(slot.transformed(move_.map_from_file), column_m, [&](int64_t x, int64_t y) {
      const Eigen::Vector3d low(column_m * static_cast<double>(x),
                                column_m * static_cast<double>(y), moved.z());
      const Eigen::AlignedBox3d column(low, low + Eigen::Vector3d(column_m, column_m, 0));
      const Eigen::AlignedBox3d in_file = column.transformed(file_from_map_);
      if (!FromAbove(in_file).intersects(FromAbove(slot)) && upright_) return;
      bool fills = may_fill && upright_ && IsLevelGround(mark) &&
                   FromAbove(slot).contains(in_file.center().head<2>());
      ForEachColumn(in_file, file_slot_m_.x(),
                    [&](int64_t i, int64_t j) { fills = fills && HasGroundAt(i, j, place.z()); });
      if (fills) Put(mark, column.center(), spread_);
      if (mark.kind() == MarkKind::kSpan || is_flat_floor) return;
      const Eigen::Vector3d inset(column_m / 100, column_m / 100, 0);
      Put(doubt, moved.cwiseMax(column.min() + inset).cwiseMin(column.max() - inset), spread_);
    });
  }

  const PartMove& move_;
  const Eigen::Isometry3d file_from_map_;
  const Eigen::Array3d file_slot_m_, map_slot_m_;
  const bool upright_;
  Marks real_, spread_;
};

}  // namespace

void MovePoints(const PartMove& move, TileDrafts& drafts) {
  MarkMover marks(move);
  for (const TileKey& tile : move.part.own) MoveSums(move, tile, drafts), marks.Add(tile);
  std::move(marks).Finish(drafts);
}

}  // namespace rvsm
