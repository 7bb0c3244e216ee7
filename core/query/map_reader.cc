#include "core/query/map_reader.h"

#include <algorithm>
#include <limits>

#include "core/calibration/calibrated.h"
#include "core/evidence/last_seen.h"
#include "core/query/predict.h"
#include "core/query/uncertainty.h"
#include "core/space/locate.h"
#include "core/spec/added_classes.h"
#include "core/zones/zone_effects.h"

namespace rvsm {

namespace {

constexpr size_t kPointsBetweenChecks = 1 << 20, kUncertaintiesBetweenChecks = 1 << 14;
constexpr size_t kCalibratedValues = 1 << 17;  // At once.

size_t RowBytes(const Fields& fields, size_t class_count) {
  return (fields.last_seen ? 32 : 24) +
         (fields.detail >= Detail::kProbabilities ? sizeof(float) * class_count : 0);
}

}  // namespace

size_t AnswersPerChunk(const Fields& fields, size_t class_count) {
  return std::min<size_t>(32'768, (size_t{2} << 20) / RowBytes(fields, class_count));
}

// Each answer is in an array, in a message and on the wire.
size_t BytesToAnswer(size_t places, const Fields& fields, size_t class_count) {
  return places * (sizeof(Eigen::Vector3d) + 3 * RowBytes(fields, class_count));
}

MapReader::MapReader(const MapSpec& spec, Tiles& tiles, CancelCheck check, QueryMemory memory)
    : tiles_(tiles),
      zones_(tiles.zones()),
      calibration_(spec.calibration),
      check_(std::move(check)),
      memory_(std::move(memory)),
      tiling_{spec.tile_size_m},
      lattice_(Lattice::Of(spec)),
      class_count_(spec.classes.size()),
      first_class_count_(class_count_ - spec.added_classes),
      submaps_([this](const TileKey& tile) { return LoadSubmap(tile); }, memory_),
      grids_(
          [this](const TileKey& tile) -> absl::StatusOr<std::shared_ptr<const OccupancyGrid>> {
            RVSM_ASSIGN_OR_RETURN(auto grid, GridOf(tile));
            if (!zones_->Has(ZoneKind::kKeepOut)) return grid;
            return WithKeepOut(std::move(grid), *zones_, tile, tile_size_m(), lattice_);
          },
          memory_) {}

absl::Status MapReader::CountLoad() { return ++loads_ % 256 == 0 ? check_() : absl::OkStatus(); }

absl::Status MapReader::CheckLattice(const Lattice& of_tile) const {
  if (of_tile == lattice_) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "a tile's voxels are not its map's; upgrade every node of the cluster");
}

absl::StatusOr<Tiles::Model> MapReader::ModelOf(const TileKey& tile) {
  RVSM_RETURN_IF_ERROR(CountLoad());
  RVSM_ASSIGN_OR_RETURN(Tiles::Model model, tiles_.ModelOf(tile));
  if (model.submap && model.submap->classes().back().class_index >= class_count_)
    return ClassAddedMeanwhile();
  return model;
}

absl::StatusOr<std::shared_ptr<const Submap>> MapReader::LoadSubmap(const TileKey& tile) {
  RVSM_ASSIGN_OR_RETURN(Tiles::Model model, ModelOf(tile));
  if (model.waited_s) {
    ++freshness_.pending_tiles;
    freshness_.staleness_s = std::max(freshness_.staleness_s, *model.waited_s);
  }
  if (!model.submap) return nullptr;
  freshness_.newest_time_ns =
      std::max(freshness_.newest_time_ns, model.submap->model().newest_time_ns);
  return std::move(model.submap);
}

absl::StatusOr<std::shared_ptr<const OccupancyGrid>> MapReader::GridOf(const TileKey& tile) {
  RVSM_RETURN_IF_ERROR(CountLoad());
  RVSM_ASSIGN_OR_RETURN(auto grid, tiles_.GridOf(tile));
  grids_read_ += grid ? 1 : 0;
  if (!grid || grid->lattice == lattice_) return grid;
  return std::make_shared<const OccupancyGrid>(grid->Resampled(lattice_));
}

absl::StatusOr<SharedEvidence> MapReader::MarksOf(const TileKey& tile) {
  RVSM_RETURN_IF_ERROR(CountLoad());
  RVSM_ASSIGN_OR_RETURN(SharedEvidence evidence, tiles_.EvidenceOf(tile));
  if (!evidence || !evidence->has_marks()) return SharedEvidence();
  RVSM_RETURN_IF_ERROR(CheckLattice(evidence->geometry->lattice()));
  return evidence;
}

absl::StatusOr<std::shared_ptr<const ClassedSurface>> MapReader::SurfaceOf(const TileKey& tile) {
  RVSM_ASSIGN_OR_RETURN(const auto submap, LoadSubmap(tile));
  RVSM_ASSIGN_OR_RETURN(auto classed, tiles_.SurfaceOf(tile, submap, tile_size_m()));
  if (classed) RVSM_RETURN_IF_ERROR(CheckLattice(classed->surface->lattice));
  if (classed && submap && !calibration_.confusion.empty())
    classed = ClassedSurface::Of(classed->surface, submap, calibration_, class_count_);
  return WithFixedClasses(std::move(classed), *zones_, tile, tile_size_m());
}

absl::StatusOr<SharedEvidence> MapReader::PointsOf(const TileKey& tile) {
  RVSM_RETURN_IF_ERROR(CountLoad());
  RVSM_ASSIGN_OR_RETURN(SharedEvidence evidence, tiles_.EvidenceOf(tile));
  if (evidence && !evidence->has_points()) evidence = nullptr;
  return evidence;
}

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
  if (!out.best_class.empty()) RVSM_RETURN_IF_ERROR(QueryClasses(points, fields, out));
  if (!out.occupancy.empty()) RVSM_RETURN_IF_ERROR(QueryOccupancy(points, out));
  if (!out.best_class.empty() && zones_->Has(ZoneKind::kClass)) FixClasses(points, out);
  out.last_seen_ns.assign(fields.last_seen ? points.size() : 0, kNeverSeen);
  if (fields.last_seen) RVSM_RETURN_IF_ERROR(QueryLastSeen(points, out));
  out.freshness = freshness_;
  return status();
}

absl::Status MapReader::QueryClasses(std::span<const Eigen::Vector3d> points, const Fields& fields,
                                     Answers& out) {
  // A calibration needs all of a place's probabilities, whether or not they were asked for.
  const bool calibrates = !fields.uncalibrated && calibration_ != Calibration();
  const size_t most = calibrates ? kCalibratedValues / class_count_ : kPointsBetweenChecks;
  std::vector<float> unasked;
  for (size_t first = 0; first < points.size(); first += most) {
    if (first > 0) RVSM_RETURN_IF_ERROR(check_());
    const size_t count = std::min(most, points.size() - first);
    if (calibrates && out.probabilities.empty()) unasked.resize(count * class_count_);
    float* rows = !out.probabilities.empty() ? &out.probabilities[first * class_count_]
                  : calibrates               ? unasked.data()
                                             : nullptr;
    Predict(points[first].data(), count, tiling_, class_count_, submaps_,
            {&out.best_class[first], &out.confidence[first], rows});
    for (size_t i = first; !out.uncertainty.empty() && i < first + count; ++i) {
      if ((i + 1) % kUncertaintiesBetweenChecks == 0) RVSM_RETURN_IF_ERROR(check_());
      out.uncertainty[i] =
          Uncertainty(points[i], out.best_class[i], tile_size_m(), class_count_, submaps_);
      submaps_.Shed();
    }
    for (size_t i = first; calibrates && i < first + count; ++i)
      CalibrateAnswer(i, {rows + (i - first) * class_count_, class_count_}, out);
  }
  return absl::OkStatus();
}

void MapReader::CalibrateAnswer(size_t index, std::span<float> probabilities, Answers& out) const {
  if (out.best_class[index] == kNoClass) return;
  out.best_class[index] = Calibrate(calibration_, probabilities);
  const float confidence = probabilities[out.best_class[index]];
  // The distance from the evidence takes the same share of the confidence as it did before.
  if (!out.uncertainty.empty())
    out.uncertainty[index] =
        1 - confidence * std::min(1.0F, (1 - out.uncertainty[index]) / out.confidence[index]);
  out.confidence[index] = confidence;
}

void MapReader::FixClasses(std::span<const Eigen::Vector3d> points, Answers& out) const {
  const Eigen::AlignedBox3d confines(Eigen::Vector3d(tiling_.low.data()),
                                     Eigen::Vector3d(tiling_.high.data()));
  FixedClasses fixed(*zones_);
  for (size_t i = 0; i < points.size(); ++i) {
    const uint8_t index = confines.contains(points[i]) ? fixed.At(points[i]) : kNoClass;
    if (index >= class_count_) continue;
    out.best_class[i] = index, out.confidence[i] = 1;
    if (!out.uncertainty.empty()) out.uncertainty[i] = 0;
    if (out.probabilities.empty()) continue;
    std::fill_n(&out.probabilities[i * class_count_], class_count_, 0);
    out.probabilities[i * class_count_ + index] = 1;
  }
}

template <typename T, typename Visit>
absl::Status MapReader::VisitPoints(std::span<const Eigen::Vector3d> points, TileMemo<T>& memo,
                                    Visit visit) {
  LocatedPoints located;
  for (size_t begin = 0; begin < points.size(); begin += LocatedPoints::kCapacity) {
    const size_t count = std::min(LocatedPoints::kCapacity, points.size() - begin);
    LocatePoints(points[begin].data(), count, tiling_, 0, located);
    for (size_t i = 0; i < count; ++i) {
      if (located.tile[0][i] == LocatedPoints::kNowhere) continue;
      // A tile's evidence may take megabytes.
      if (std::is_same_v<T, TileEvidence>) memo.Shed();
      if (const T* tile = memo.Find({located.tile[0][i], located.tile[1][i], located.tile[2][i]}))
        visit(begin + i, *tile,
              LocalPoint{located.local[0][i], located.local[1][i], located.local[2][i]});
    }
    memo.Shed();
    if ((begin + count) % kPointsBetweenChecks < count) RVSM_RETURN_IF_ERROR(check_());
  }
  return memo.status();
}

absl::Status MapReader::QueryLastSeen(std::span<const Eigen::Vector3d> points, Answers& out) {
  const auto load = [this](const TileKey& tile) -> absl::StatusOr<SharedEvidence> {
    RVSM_RETURN_IF_ERROR(CountLoad());
    return tiles_.AnyEvidenceOf(tile);
  };
  if (!evidence_) evidence_ = std::make_unique<TileMemo<TileEvidence>>(load, memory_);
  return VisitPoints(points, *evidence_,
                     [&out](size_t i, const TileEvidence& tile, const LocalPoint& at) {
                       out.last_seen_ns[i] = LastSeen(tile, at);
                     });
}

absl::Status MapReader::QueryOccupancy(std::span<const Eigen::Vector3d> points, Answers& out) {
  return VisitPoints(
      points, grids_, [&](size_t i, const OccupancyGrid& grid, const LocalPoint& at) {
        const int x = lattice_.VoxelAlong(at.x), y = lattice_.VoxelAlong(at.y),
                  z = lattice_.VoxelAlong(at.z);
        const Occupancy state = out.occupancy[i] = grid.State(lattice_.Index(x, y, z));
        out.occupancy_probability[i] = grid.Probability(state, x, y, z);
      });
}

}  // namespace rvsm
