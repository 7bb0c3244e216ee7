#include "core/query/map_reader.h"

#include <algorithm>
#include <limits>

#include "core/query/predict.h"
#include "core/query/uncertainty.h"
#include "core/space/locate.h"

namespace rvsm {

absl::Status MapReader::Query(std::span<const Eigen::Vector3d> points, const Fields& fields,
                              Answers& out) {
  if (points.size() > INT32_MAX / 2)
    return absl::InvalidArgumentError("over 2^30 points in one query");
  const auto size_from = [&](Detail least) { return fields.detail >= least ? points.size() : 0; };
  out.best_class.assign(size_from(Detail::kBestClass), kNoClass);
  out.confidence.assign(size_from(Detail::kBestClass), 0);
  out.probabilities.assign(size_from(Detail::kProbabilities) * class_count_, 0);
  out.uncertainty.resize(size_from(Detail::kUncertainty));
  out.occupancy.assign(fields.occupancy ? points.size() : 0, Occupancy::kUnknown);
  out.occupancy_probability.assign(out.occupancy.size(), std::numeric_limits<float>::quiet_NaN());
  if (!out.best_class.empty()) QueryClasses(points, fields.detail, out);
  if (!out.occupancy.empty()) QueryOccupancy(points, out);
  return status();
}

void MapReader::QueryClasses(std::span<const Eigen::Vector3d> points, Detail detail, Answers& out) {
  Predict(points[0].data(), points.size(), tiling_, class_count_, submaps_,
          {out.best_class.data(), out.confidence.data(),
           detail >= Detail::kProbabilities ? out.probabilities.data() : nullptr});
  for (size_t i = 0; i < out.uncertainty.size(); ++i) {
    out.uncertainty[i] =
        Uncertainty(points[i], out.best_class[i], tile_size_m(), class_count_, submaps_);
    submaps_.Shed();
  }
}

void MapReader::QueryOccupancy(std::span<const Eigen::Vector3d> points, Answers& out) {
  LocatedPoints located;
  for (size_t begin = 0; begin < points.size(); begin += LocatedPoints::kCapacity) {
    const size_t count = std::min(LocatedPoints::kCapacity, points.size() - begin);
    LocatePoints(points[begin].data(), count, tiling_, 0, located);
    for (size_t i = 0; i < count; ++i) {
      if (located.tile[0][i] == LocatedPoints::kNowhere) continue;
      const OccupancyGrid* grid =
          grids_.Find({located.tile[0][i], located.tile[1][i], located.tile[2][i]});
      if (grid == nullptr) continue;
      const auto along = [&](int axis) {
        return StepInTile(located.local[axis][i]) / (kStepsPerTile / kVoxelsPerTile);
      };
      const int voxel = VoxelIndex(along(0), along(1), along(2));
      out.occupancy[begin + i] = grid->State(voxel);
      out.occupancy_probability[begin + i] = grid->Probability(voxel);
    }
    grids_.Shed();
  }
}

}  // namespace rvsm
