#include "core/distance/trajectory_check.h"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "core/distance/distance_field.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr double kToleranceVoxels = 0.05;  // A gap may be given too small by this much.
constexpr size_t kPiecesAtOnce = 1 << 15;

// Reserves their memory too. Returns the greatest radius.
absl::StatusOr<double> ValidateTrajectories(const MapReader& map,
                                            std::span<const Trajectory> trajectories) {
  const double most_m = kMaxSphereRadiusTiles * map.tile_size_m();
  size_t spheres = 0;
  double length_m = 0, radius_m = 0;
  for (size_t t = 0; t < trajectories.size(); ++t) {
    const Trajectory& trajectory = trajectories[t];
    if (trajectory.empty()) return Invalid("trajectory ", t, " has no spheres");
    for (size_t i = 0; i < trajectory.size(); ++i) {
      const Sphere& sphere = trajectory[i];
      if (!(sphere.center.array().abs() <= kMaxCoordinateM).all() ||
          !(sphere.radius_m >= 0 && sphere.radius_m <= most_m)) {
        return Invalid("sphere ", i, " of trajectory ", t, " needs a finite centre within ",
                       kMaxCoordinateM, " m of the origin, and a radius from 0 to ", most_m, " m");
      }
      radius_m = std::max(radius_m, sphere.radius_m);
      if (i > 0) length_m += (sphere.center - trajectory[i - 1].center).norm();
    }
    spheres += trajectory.size();
  }
  RVSM_RETURN_IF_ERROR(CheckTrajectoryCounts(trajectories.size(), spheres));
  if (length_m > kMaxTrajectoryVoxels * map.voxel_size_m()) {
    return Invalid("the trajectories are ", length_m, " m long together; the limit is ",
                   kMaxTrajectoryVoxels * map.voxel_size_m());
  }
  // One trajectory's spheres are measured at once, and then pieces down to about a voxel.
  const size_t pieces =
      std::min(static_cast<size_t>(length_m / map.voxel_size_m()), 2 * kPiecesAtOnce);
  RVSM_RETURN_IF_ERROR(
      map.Reserve(BytesToMeasure(spheres + pieces) + 240 * (trajectories.size() + pieces)));
  return radius_m;
}

Sphere SphereAt(const Trajectory& trajectory, double index) {
  const auto whole = static_cast<size_t>(index);
  const double share = index - static_cast<double>(whole);
  if (share == 0) return trajectory[whole];
  const Sphere &from = trajectory[whole], &to = trajectory[whole + 1];
  return {from.center + share * (to.center - from.center),
          from.radius_m + share * (to.radius_m - from.radius_m)};
}

// No obstacle is inside the ball of its distance around either end of a segment. So none is nearer
// to the segment than the circle in which the two balls meet, or than the nearer end's.
double LeastDistanceAlong(double length, double from, double to) {
  if (length * length <= std::abs(from * from - to * to)) return std::min(from, to);
  const double foot = (length * length + from * from - to * to) / (2 * length);
  return std::sqrt(std::max(from * from - foot * foot, 0.0));
}

struct LeastGap {
  double measured_m = INFINITY;  // At a place. NaN if one had no distance.
  double index = 0;              // Of that place.
  uint8_t surface_class = kNoClass;
  double proven_m = INFINITY;  // Between the places too.
};

// Measures at the spheres, then halves each piece between two that may hide a smaller gap.
class Sweep {
 public:
  // Gaps above `enough_m` are not told apart. Unless `with_radii`, only the centres are swept.
  Sweep(DistanceField field, std::span<const Trajectory> trajectories, bool with_radii,
        double enough_m, double tolerance_m)
      : field_(std::move(field)),
        trajectories_(trajectories),
        scale_(with_radii ? 1 : 0),
        enough_m_(enough_m),
        tolerance_m_(tolerance_m),
        gaps_(trajectories.size()) {}

  // An entry a trajectory. Only the chosen ones are swept.
  absl::StatusOr<std::vector<LeastGap>> Run(std::span<const uint32_t> chosen) && {
    for (size_t next = 0; next < chosen.size();) {
      samples_.clear();
      for (; next < chosen.size() && samples_.size() < kPiecesAtOnce; ++next) {
        for (size_t i = 0; i < trajectories_[chosen[next]].size(); ++i)
          samples_.push_back({chosen[next], static_cast<double>(i)});
      }
      RVSM_RETURN_IF_ERROR(Measure());
      for (size_t i = 1; i < samples_.size(); ++i) {
        if (samples_[i].index > 0) Consider({samples_[i - 1], samples_[i]});
      }
      while (!open_.empty()) RVSM_RETURN_IF_ERROR(Halve());
    }
    return std::move(gaps_);
  }

 private:
  struct Sample {
    uint32_t trajectory;
    double index;
    Sphere sphere;
    double distance_m;
  };
  using Piece = std::array<Sample, 2>;

  absl::Status Measure() {
    centers_.clear();
    for (Sample& sample : samples_) {
      sample.sphere = SphereAt(trajectories_[sample.trajectory], sample.index);
      sample.sphere.radius_m *= scale_;
      centers_.push_back(sample.sphere.center);
    }
    RVSM_RETURN_IF_ERROR(field_.Measure(centers_, distances_));
    for (size_t i = 0; i < samples_.size(); ++i) {
      Sample& sample = samples_[i];
      sample.distance_m = distances_.distance_m[i];
      LeastGap& least = gaps_[sample.trajectory];
      // With the tolerance to spare, a gap that is enough is proven to be.
      const double gap_m =
          std::min(sample.distance_m - sample.sphere.radius_m, enough_m_ + tolerance_m_);
      if (std::isnan(least.measured_m) || gap_m >= least.measured_m) continue;
      least = {gap_m, sample.index, gap_m < enough_m_ ? distances_.surface_class[i] : kNoClass,
               std::min({gap_m, enough_m_, least.proven_m})};
    }
    return absl::OkStatus();
  }

  void Consider(const Piece& piece) {
    const auto& [from, to] = piece;
    LeastGap& least = gaps_[from.trajectory];
    if (std::isnan(least.measured_m)) return;
    const double bound_m = LeastDistanceAlong((to.sphere.center - from.sphere.center).norm(),
                                              from.distance_m, to.distance_m) -
                           std::max(from.sphere.radius_m, to.sphere.radius_m);
    if (bound_m < least.measured_m - tolerance_m_) {
      open_.push_back(piece);
    } else {
      least.proven_m = std::min(least.proven_m, bound_m);
    }
  }

  // It takes the newest pieces, so that few are open at a time.
  absl::Status Halve() {
    const std::vector<Piece> pieces(
        open_.end() - static_cast<ptrdiff_t>(std::min(open_.size(), kPiecesAtOnce)), open_.end());
    open_.resize(open_.size() - pieces.size());
    samples_.clear();
    for (const auto& [from, to] : pieces)
      samples_.push_back({from.trajectory, (from.index + to.index) / 2});
    RVSM_RETURN_IF_ERROR(Measure());
    for (size_t i = 0; i < pieces.size(); ++i)
      Consider({pieces[i][0], samples_[i]}), Consider({samples_[i], pieces[i][1]});
    return absl::OkStatus();
  }

  DistanceField field_;
  std::span<const Trajectory> trajectories_;
  double scale_, enough_m_, tolerance_m_;
  std::vector<LeastGap> gaps_;
  std::vector<Piece> open_;
  std::vector<Sample> samples_;
  std::vector<Eigen::Vector3d> centers_;
  Distances distances_;
};

}  // namespace

absl::Status CheckTrajectoryCounts(size_t trajectories, size_t spheres) {
  if (trajectories > kMaxTrajectories)
    return Invalid(trajectories, " trajectories in one request; the limit is ", kMaxTrajectories);
  if (spheres > kMaxSpheres)
    return Invalid(spheres, " spheres in one request; the limit is ", kMaxSpheres);
  return absl::OkStatus();
}

absl::StatusOr<Clearances> CheckTrajectories(MapReader& map,
                                             std::span<const Trajectory> trajectories,
                                             const DistanceOptions& options) {
  RVSM_ASSIGN_OR_RETURN(const double most_m, CheckedMaxDistance(map, options));
  RVSM_ASSIGN_OR_RETURN(const double radius_m, ValidateTrajectories(map, trajectories));
  const double voxel_m = map.voxel_size_m(), tolerance_m = kToleranceVoxels * voxel_m;
  DistanceOptions everywhere = options;
  everywhere.unknown = UnknownSpace::kFree;
  // The field reaches a voxel farther than it must, which lets open space be crossed in long steps.
  const auto sweep = [&](Obstacles kind, double enough_m, std::span<const uint32_t> chosen) {
    const bool with_radii = kind != Obstacles::kSurfaceVoxels;
    DistanceField field(map, everywhere, {&kind, 1},
                        enough_m + (with_radii ? radius_m : 0) + voxel_m);
    return Sweep(std::move(field), trajectories, with_radii, enough_m, tolerance_m).Run(chosen);
  };
  std::vector<uint32_t> chosen(trajectories.size());
  std::iota(chosen.begin(), chosen.end(), 0);
  const bool blocks = options.unknown == UnknownSpace::kObstacle;
  RVSM_ASSIGN_OR_RETURN(const auto surfaces, sweep(Obstacles::kSurfaces, most_m, chosen));
  RVSM_ASSIGN_OR_RETURN(const auto unknown,
                        sweep(Obstacles::kUnknownVoxels, blocks ? most_m : tolerance_m, chosen));
  // A small sphere could slip between a surface's points, but its centre would cross their voxels.
  std::erase_if(chosen, [&](uint32_t t) {
    const double least_radius_m = std::ranges::min(trajectories[t], {}, &Sphere::radius_m).radius_m;
    return !(surfaces[t].proven_m > 0 &&
             surfaces[t].proven_m + least_radius_m < std::numbers::sqrt3 * voxel_m);
  });
  RVSM_ASSIGN_OR_RETURN(const auto voxels, sweep(Obstacles::kSurfaceVoxels, tolerance_m, chosen));

  Clearances out{.freshness = map.freshness()};
  for (size_t t = 0; t < trajectories.size(); ++t) {
    LeastGap least = voxels[t].proven_m <= 0 ? voxels[t] : surfaces[t];
    const bool touches = unknown[t].proven_m <= 0;
    if (blocks && !(least.proven_m <= unknown[t].proven_m)) least = unknown[t];
    if (options.unknown == UnknownSpace::kNoAnswer && touches && least.proven_m > 0)
      least = {.index = unknown[t].index, .proven_m = NAN};
    out.clearance_m.push_back(static_cast<float>(least.proven_m));
    out.position.push_back(SphereAt(trajectories[t], least.index).center);
    out.index.push_back(least.index);
    out.surface_class.push_back(least.surface_class);
    out.touches_unknown.push_back(touches ? 1 : 0);
  }
  return out;
}

}  // namespace rvsm
