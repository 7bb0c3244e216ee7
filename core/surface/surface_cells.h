// Gives a tile's surface points what the records of their cells know: a vote, and how far the
// surface reaches beyond the one place that each mark keeps.
#ifndef RVSM_CORE_SURFACE_SURFACE_CELLS_H_
#define RVSM_CORE_SURFACE_SURFACE_CELLS_H_

#include <Eigen/Core>
#include <optional>
#include <span>
#include <vector>

#include "core/surface/tile_surface.h"

namespace rvsm {

// Numbers the cells of a tile that hold surface points, in the order in which they are met.
class CellNumbers {
 public:
  // A slot is a cell's place in a grid that has an empty border around the tile.
  static constexpr int kSide = kCellsPerTile + 2;
  static constexpr int Slot(int x, int y, int z) {
    return ((x + 1) * kSide + y + 1) * kSide + z + 1;
  }

  explicit CellNumbers(const TileSurface& surface)
      : per_step_((kCellsPerTile << kShift) / surface.steps() + 1) {}

  int CellAlong(const SurfacePoint& point, int axis) const {
    return point.steps[axis] * per_step_ >> kShift;
  }
  int SlotOf(const SurfacePoint& point) const {
    return Slot(CellAlong(point, 0), CellAlong(point, 1), CellAlong(point, 2));
  }
  // Returns the number of the point's cell. A new cell gets the next one.
  int Add(const SurfacePoint& point) {
    int16_t& entry = entries_[SlotOf(point)];
    if (entry == 0) entry = ++count_;
    return entry - 1;
  }
  // -1 for a cell without points.
  int Find(int slot) const { return entries_[slot] - 1; }

 private:
  static constexpr int kShift = 24;

  int per_step_;
  int16_t count_ = 0;
  std::array<int16_t, size_t{kSide} * kSide * kSide> entries_{};
};

// It writes to the surface, which must outlive it. Not thread-safe.
class SurfaceCells {
 public:
  explicit SurfaceCells(TileSurface& surface) : surface_(surface), numbers_(surface) {}

  // Adds the point of a return to the surface.
  void Add(const SurfacePoint& point, int64_t time_ns);
  // Call once, after the last Add.
  void Consult(const Cells& records);
  // The vote of most cells on the floor, or kNoClass.
  uint8_t FloorVote() const;

 private:
  struct Cell {
    int slot;
    int64_t oldest_ns;   // Of its points. A class that was last seen earlier has left.
    uint16_t low, high;  // Of its points, in steps.
    uint8_t height;      // The greatest of its points'.
    uint8_t vote = kNoClass;
    bool firm = false;
    float vote_weight = 0, weight = 0;
    Eigen::Array3f centroid = Eigen::Array3f::Zero();  // In steps.
    SurfacePoint outermost;                            // Of its points, from the centroid.
    float outermost_squared = -1;

    // A class that has less weight than the vote, and lies apart from it: another thing in the
    // cell.
    std::optional<uint8_t> other;
    Eigen::Array3f vote_centroid = Eigen::Array3f::Zero(), other_centroid = Eigen::Array3f::Zero();
    bool has_floor = false;

    bool on_floor() const { return height <= SurfacePoint::kOnFloor; }
  };

  void Count(std::span<const CellRecord> records, Cell& cell) const;
  void FindOther(std::span<const CellRecord> records, Cell& cell) const;
  Eigen::Array3f CentroidOf(const CellRecord& record) const;
  bool IsFirm(const Cell& cell) const;
  void AddPoints(const Cell& cell);

  TileSurface& surface_;
  CellNumbers numbers_;
  std::vector<Cell> cells_;
  std::vector<uint16_t> cell_of_;  // For each point that was added.
};

}  // namespace rvsm

#endif  // RVSM_CORE_SURFACE_SURFACE_CELLS_H_
