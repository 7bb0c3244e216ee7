// The marks of a region, column by column, read from the map as they are needed.
#ifndef RVSM_CORE_PLANNING_COLUMN_MARKS_H_
#define RVSM_CORE_PLANNING_COLUMN_MARKS_H_

#include <Eigen/Core>
#include <memory>
#include <optional>
#include <vector>

#include "core/query/map_reader.h"

namespace rvsm {

// Upright columns over whole tiles. Column (x, y) is number y * width + x.
struct ColumnGrid {
  double column_m = 0;
  Eigen::Vector3d origin;  // The lowest corner of column 0, and the zero of all heights.
  int width = 0, height = 0;

  size_t size() const { return static_cast<size_t>(width) * height; }
  // In columns from the origin.
  Eigen::Array2d Locate(const Eigen::Vector2d& point) const {
    return (point - origin.head<2>()) / column_m;
  }
};

struct ColumnMark {
  float z;  // In metres above the grid's origin.
  const Mark* mark;

  bool is_return() const { return mark->kind() == MarkKind::kReturn; }
  // Unless the last scan to see it had it well above its floor.
  bool is_floor() const { return mark->floor != 0 && mark->rise_cm <= 25; }
};

// Not thread-safe.
class ColumnMarks {
 public:
  ColumnMarks(MapReader& map, const ColumnGrid& grid);

  // From the lowest to the highest. They last until the next call of either method. After an error
  // there are none, and status() holds it.
  std::span<ColumnMark> Between(int x, int y, float low, float high);
  // The heights from `low` to `high` that the tiles over this column have any marks in.
  std::pair<float, float> Narrow(int x, int y, float low, float high);
  // Says that the column will not be asked for again, so that finished tiles can be let go.
  void Finish(int x, int y);
  // Lets go of the tiles over this column.
  void Drop(int x, int y) { StackAt(x, y).tiles.clear(); }

  const ColumnGrid& grid() const { return grid_; }
  int columns_per_tile() const { return per_tile_; }
  const absl::Status& status() const { return status_; }

 private:
  struct Tile {
    float bottom = 0;
    std::shared_ptr<const Geometry> geometry;  // Null if it has no marks.
    std::vector<uint32_t> starts;              // Of each column's marks.
  };
  struct Stack {
    int32_t lowest = 0;
    std::vector<std::optional<Tile>> tiles;  // From `lowest` up. Set once they are read.
    int finished = 0;
  };

  Stack& StackAt(int x, int y) { return stacks_[tile_of_[y] * stacks_across_ + tile_of_[x]]; }
  int32_t TileAt(float z) const;
  const Tile& Find(int x, int y, int32_t z);
  const Tile& Load(int x, int y, int32_t z);

  MapReader& map_;
  const ColumnGrid grid_;
  const int per_tile_, stacks_across_;
  const TileKey first_;  // The tile that holds the origin.
  const float tiles_per_metre_, slice_m_, above_first_;
  std::vector<int> tile_of_;
  std::vector<Stack> stacks_;
  std::vector<ColumnMark> found_;
  absl::Status status_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_COLUMN_MARKS_H_
