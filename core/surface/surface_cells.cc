#include "core/surface/surface_cells.h"

#include <algorithm>

namespace rvsm {
namespace {

constexpr float kFirmWeight = 3 * kPointWeight, kFirmShare = 2.0F / 3;
// Stray labels lie all over a cell's surface, so the centroid of n of them is within about
// 0.4 / sqrt(n) cells of the others'. These are in cells.
constexpr float kBeyondChance = 1, kLeastApart = 0.15F, kLeastAboveFloor = 0.1F;
// A point this near to another adds nothing, in steps.
constexpr float kLeastNewsSteps = 3;

float WeightOf(const CellRecord& record) {
  return static_cast<float>(static_cast<int64_t>(record.weight));
}

float StepsAlong(const SurfacePoint& point, int axis) {
  return static_cast<float>(point.steps[axis]) + 0.5F;
}

}  // namespace

void SurfaceCells::Add(const SurfacePoint& point, int64_t time_ns) {
  const size_t number = numbers_.Add(point);
  if (number == cells_.size())
    cells_.push_back(
        {numbers_.SlotOf(point), time_ns, point.steps[2], point.steps[2], point.height});
  Cell& cell = cells_[number];
  cell.oldest_ns = std::min(cell.oldest_ns, time_ns);
  cell.low = std::min(cell.low, point.steps[2]), cell.high = std::max(cell.high, point.steps[2]);
  cell.height = std::max<uint8_t>(cell.height, point.height);
  cell.has_floor |= point.on_floor();
  cell_of_.push_back(static_cast<uint16_t>(number));
  surface_.points.push_back(point);
}

// In steps.
Eigen::Array3f SurfaceCells::CentroidOf(const CellRecord& record) const {
  const auto [x, y, z] = record.centroid();
  return static_cast<float>(surface_.steps()) * Eigen::Array3f(x, y, z);
}

// Points without a label have a say only where there are no others.
void SurfaceCells::Count(std::span<const CellRecord> records, Cell& cell) const {
  float all = 0;
  for (const CellRecord& record : records) {
    if (record.last_time_ns < cell.oldest_ns) continue;
    const float weight = WeightOf(record);
    const Eigen::Array3f centroid = CentroidOf(record);
    cell.centroid += weight * centroid, all += weight;
    if (record.class_index() == kUnlabelled && cell.weight > 0) continue;
    cell.weight += weight;
    if (weight > cell.vote_weight)
      cell.vote_weight = weight, cell.vote = record.class_index(), cell.vote_centroid = centroid;
  }
  if (all > 0) cell.centroid /= all;
  if (records.size() > 1 && !cell.on_floor()) FindOther(records, cell);
}

// However long a wall or a road was seen, something that comes to share its cell must count.
void SurfaceCells::FindOther(std::span<const CellRecord> records, Cell& cell) const {
  const float per_step = kCellsPerTile / static_cast<float>(surface_.steps());
  float most = 0;
  for (const CellRecord& record : records) {
    const float weight = WeightOf(record);
    if (record.last_time_ns < cell.oldest_ns || weight <= most) continue;
    const Eigen::Array3f centroid = CentroidOf(record);
    const Eigen::Vector3f apart = per_step * (centroid - cell.vote_centroid);
    if (apart.norm() > std::max(kLeastApart, kBeyondChance / std::sqrt(weight / kPointWeight)) ||
        (cell.has_floor && apart.z() > kLeastAboveFloor)) {
      most = weight, cell.other = record.class_index(), cell.other_centroid = centroid;
    }
  }
}

// A few points are believed unless what stands around them says otherwise, so that a lone return
// keeps its label and a stray label on a wall does not.
bool SurfaceCells::IsFirm(const Cell& cell) const {
  if (cell.on_floor() || cell.weight == 0) return false;
  if (cell.vote_weight >= std::max(kFirmWeight, kFirmShare * cell.weight)) return true;
  float lead = 0;
#pragma GCC unroll 27
  for (int i = 0; i < kNeighborhoodSize; ++i) {
    const TileKey step = NeighborOffset(i);
    const int number = numbers_.Find(cell.slot + CellNumbers::Slot(step.x, step.y, step.z) -
                                     CellNumbers::Slot(0, 0, 0));
    if (number < 0 || cells_[number].on_floor()) continue;
    const Cell& other = cells_[number];
    lead += (other.vote == cell.vote ? 2 * other.vote_weight : 0) - other.weight;
  }
  return lead >= 0;
}

// A mark may lie at one end of what its column holds. The centroid is in the middle of that, and
// the outermost mark's mirror image in the centroid is near the other end.
void SurfaceCells::AddPoints(const Cell& cell) {
  const float side = static_cast<float>(surface_.steps()) / kCellsPerTile;
  std::array<SurfacePoint, 2> added = {cell.outermost, cell.outermost};
  for (int axis = 0; axis < 3; ++axis) {
    const float first = side * static_cast<float>(numbers_.CellAlong(cell.outermost, axis));
    const float low = axis == 2 ? static_cast<float>(cell.low) : first,
                high = axis == 2 ? static_cast<float>(cell.high) : first + side - 1;
    const float middle = cell.centroid[axis],
                mirrored = 2 * middle - StepsAlong(cell.outermost, axis);
    added[0].steps[axis] = static_cast<uint16_t>(std::clamp(middle, low, high));
    added[1].steps[axis] = static_cast<uint16_t>(std::clamp(mirrored, low, high));
  }
  surface_.points.insert(surface_.points.end(), added.begin(), added.end());
}

void SurfaceCells::Consult(const Cells& records) {
  const std::span<const CellRecord> all = records.records;
  for (size_t first = 0, end = 0; first < all.size(); first = end) {
    while (end < all.size() && all[end].key >> 8 == all[first].key >> 8) ++end;
    const int number = numbers_.Find(
        CellNumbers::Slot(all[first].cell(0), all[first].cell(1), all[first].cell(2)));
    if (number >= 0) Count(all.subspan(first, end - first), cells_[number]);
  }
  for (Cell& cell : cells_) cell.firm = IsFirm(cell);
  for (size_t i = 0; i < cell_of_.size(); ++i) {
    SurfacePoint& point = surface_.points[i];
    Cell& cell = cells_[cell_of_[i]];
    const Eigen::Array3f at(StepsAlong(point, 0), StepsAlong(point, 1), StepsAlong(point, 2));
    const bool is_other = cell.other && (at - cell.other_centroid).square().sum() <
                                            (at - cell.vote_centroid).square().sum();
    const bool raised = !point.on_floor();
    point.vote = is_other && raised ? *cell.other : cell.vote;
    point.firm = raised && (is_other || cell.firm) ? 1 : 0;
    const float squared = (at - cell.centroid).head<2>().square().sum();
    if (squared > cell.outermost_squared) cell.outermost_squared = squared, cell.outermost = point;
  }
  // Marks that are finer than the cells need no help from them.
  if (surface_.lattice.columns() > kCellsPerTile) return;
  for (const Cell& cell : cells_) {
    if (cell.weight > 0 && cell.outermost_squared >= kLeastNewsSteps * kLeastNewsSteps)
      AddPoints(cell);
  }
}

uint8_t SurfaceCells::FloorVote() const {
  std::array<int, 256> counts{};
  counts[kNoClass] = 1;
  for (const Cell& cell : cells_) counts[cell.vote] += cell.on_floor() ? 2 : 0;
  return static_cast<uint8_t>(std::ranges::max_element(counts) - counts.begin());
}

}  // namespace rvsm
