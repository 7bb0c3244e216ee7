#include "core/align/align.h"

#include <map>
#include <numbers>
#include <set>

#include "absl/strings/str_format.h"
#include "core/align/registration.h"
#include "core/binning/batch_checks.h"

namespace rvsm {
namespace {

constexpr double kDegree = std::numbers::pi / 180;
constexpr int kAreaTiles = 4;  // Points are chosen in squares this wide.
constexpr size_t kMostAreas = 36, kMostSurfaceSamples = 400'000, kBytesPerSample = 280;
constexpr size_t kSearchPoints = 1'500, kChoicePoints = 8'000, kFinalPoints = 60'000;
constexpr size_t kLeastOverlap = 200, kLeastHolding = 25;
constexpr double kLeastHoldingShare = 0.004, kLeastFit = 0.5, kRivalShare = 0.9;
constexpr double kStartStepM = 2.5, kFarthestM = 6, kFarthestTurn = 20 * kDegree;

// The surfaces in the tiles within `margin_m` of the points.
absl::StatusOr<std::vector<SurfaceSample>> SurfacesAround(MapReader& map,
                                                          std::span<const SurfaceSample> points,
                                                          const Eigen::Isometry3d& pose,
                                                          double margin_m,
                                                          const MarkFilter& wanted = {}) {
  std::set<TileKey> own;
  for (const SurfaceSample& point : points)
    own.insert(TileAt(pose * point.place, map.tile_size_m()));
  const int reach = static_cast<int>(std::ceil(margin_m / map.tile_size_m()));
  TileBox box;
  for (const TileKey& tile : own) box.extend(BoxOf(tile));
  RVSM_ASSIGN_OR_RETURN(
      const auto tiles,
      map.tiles().WithPoints(RangeOf({box.min().array() - reach, box.max().array() + reach})));
  std::vector<SurfaceSample> surfaces;
  for (const TileKey& tile : tiles) {
    bool near = false;
    for (auto it = own.lower_bound({tile.x - reach, INT32_MIN, 0});
         !near && it != own.end() && it->x <= tile.x + reach; ++it)
      near = std::abs(it->y - tile.y) <= reach && std::abs(it->z - tile.z) <= reach;
    if (!near) continue;
    RVSM_RETURN_IF_ERROR(AddSamples(map, tile, wanted, surfaces));
    if (surfaces.size() > kMostSurfaceSamples) break;
  }
  RVSM_RETURN_IF_ERROR(map.Reserve((kBytesPerSample * surfaces.size()) +
                                   (sizeof(SurfaceSample) * points.size()) +
                                   300 * std::min(points.size(), kFinalPoints)));
  return surfaces;
}

// Where the points meet the map, in squares.
class Overlap {
 public:
  static absl::StatusOr<Overlap> Find(MapReader& map, const AlignQuery& query,
                                      const Eigen::Isometry3d& pose) {
    Eigen::AlignedBox3d box;
    for (const Eigen::Vector3d& point : query.points) box.extend(pose * point);
    RVSM_ASSIGN_OR_RETURN(const TileRange range, TilesUnder(box, map.tile_size_m(), std::nullopt));
    RVSM_ASSIGN_OR_RETURN(const std::vector<TileKey> mapped, map.tiles().WithPoints(range));
    Overlap overlap;
    for (uint32_t i = 0; i < query.points.size(); ++i) {
      const TileKey tile = TileAt(pose * query.points[i], map.tile_size_m());
      Area& area =
          overlap.areas_[{FloorDivide(tile.x, kAreaTiles), FloorDivide(tile.y, kAreaTiles)}];
      area.points.push_back(i);
      if (std::ranges::binary_search(mapped, tile)) ++area.on_map, ++overlap.count_;
    }
    std::erase_if(overlap.areas_, [](const auto& entry) { return entry.second.on_map == 0; });
    return overlap;
  }

  size_t count() const { return count_; }

  // The points of squares up to `reach` from the fullest one. `all` says whether none is farther.
  std::vector<SurfaceSample> Within(const AlignQuery& query, int64_t reach, bool& all) const {
    const auto [x, y] = std::ranges::max_element(areas_, {}, [](const auto& entry) {
                          return entry.second.on_map;
                        })->first;
    std::vector<const Area*> near;
    for (const auto& [key, area] : areas_) {
      if (std::abs(key.first - x) <= reach && std::abs(key.second - y) <= reach)
        near.push_back(&area);
    }
    all = near.size() == areas_.size();
    // Of each run of squares, the fullest.
    std::vector<SurfaceSample> points;
    for (size_t run = 0, runs = std::min(near.size(), kMostAreas); run < runs; ++run) {
      const auto some =
          std::span(near).first((run + 1) * near.size() / runs).subspan(run * near.size() / runs);
      for (const uint32_t i : std::ranges::max(some, {}, &Area::on_map)->points)
        points.push_back({query.points[i], query.classes.empty() ? kNoClass : query.classes[i]});
    }
    return points;
  }

 private:
  struct Area {
    std::vector<uint32_t> points;
    size_t on_map = 0;
  };

  std::map<std::pair<int, int>, Area> areas_;
  size_t count_ = 0;
};

struct Candidate {
  Eigen::Isometry3d pose;
  double score = 0;
};

bool AreWithin(const Eigen::Isometry3d& a, const Eigen::Isometry3d& b, const Eigen::Vector3d& at,
               double distance_m, double angle) {
  return (a * at - b * at).norm() <= distance_m &&
         Eigen::AngleAxisd(a.linear() * b.linear().transpose()).angle() <= angle;
}

// The best that differ from each other, best first.
void KeepBest(std::vector<Candidate>& candidates, const Eigen::Vector3d& middle, size_t most) {
  std::ranges::stable_sort(candidates, std::greater(), &Candidate::score);
  std::vector<Candidate> kept;
  for (const Candidate& one : candidates) {
    const auto same = [&](const Candidate& other) {
      return AreWithin(one.pose, other.pose, middle, 0.4, 1.5 * kDegree);
    };
    if (kept.size() < most && std::ranges::none_of(kept, same)) kept.push_back(one);
  }
  candidates = std::move(kept);
}

// Starts from poses all around the guess, since ICP alone would stop at the first wall that fits.
absl::StatusOr<std::vector<Candidate>> Search(const MapReader& map, Registration& registration,
                                              const Eigen::Isometry3d& guess) {
  const Eigen::Vector3d middle = guess * registration.middle();
  std::vector<Candidate> candidates;
  for (int i = 0; i < kNeighborhoodSize; ++i) {
    const TileKey step = NeighborOffset(i);
    const Eigen::Isometry3d start =
        Eigen::Translation3d(middle + kStartStepM * Eigen::Vector3d(step.x, step.y, 0)) *
        Eigen::AngleAxisd(7 * kDegree * step.z, Eigen::Vector3d::UnitZ()) *
        Eigen::Translation3d(-middle) * guess;
    const Eigen::Isometry3d pose = registration.Refine(start, 0, 2, kSearchPoints);
    candidates.push_back({pose, registration.Score(pose, 1, kChoicePoints)});
    RVSM_RETURN_IF_ERROR(map.CheckCancelled());
  }
  KeepBest(candidates, registration.middle(), 4);
  for (Candidate& one : candidates) {
    one.pose = registration.Refine(one.pose, 2, registration.levels(), kChoicePoints);
    one.score = registration.Score(one.pose, registration.levels() - 1, kFinalPoints);
    RVSM_RETURN_IF_ERROR(map.CheckCancelled());
  }
  KeepBest(candidates, registration.middle(), 2);
  return candidates;
}

absl::Status ValidateAlignQuery(const MapReader& map, const AlignQuery& query) {
  RVSM_RETURN_IF_ERROR(Within(ValidatePose(query.guess), "the guess"));
  if (query.points.size() > kMaxAlignPoints)
    return Invalid(query.points.size(), " points to align; the limit is ", kMaxAlignPoints);
  if (!query.classes.empty() && query.classes.size() != query.points.size())
    return Invalid(query.points.size(), " points but ", query.classes.size(), " classes");
  for (size_t i = 0; i < query.points.size(); ++i) {
    if (!(query.points[i].array().abs() <= kMaxCoordinateM).all())
      return Invalid("point ", i, " must be finite and within ", kMaxCoordinateM,
                     " m of the origin");
    if (!query.classes.empty() && query.classes[i] >= map.class_count() &&
        query.classes[i] != kNoClass)
      return Invalid("there is no class ", query.classes[i], "; the map has ", map.class_count());
  }
  return map.Reserve(40 * query.points.size());
}

bool IsFreeAt(MapReader& map, const Eigen::Vector3d& place) {
  const TileKey tile = TileAt(place, map.tile_size_m());
  map.grids().Shed();
  const OccupancyGrid* grid = map.grids().Find(tile);
  const Eigen::Vector3f local =
      ((place - CornerOf(tile, map.tile_size_m())) / map.tile_size_m()).cast<float>();
  const Lattice& lattice = map.lattice();
  return grid != nullptr &&
         grid->State(lattice.Index(lattice.VoxelAlong(local.x()), lattice.VoxelAlong(local.y()),
                                   lattice.VoxelAlong(local.z()))) == Occupancy::kFree;
}

// Far along a wall, a LiDAR's columns leave upright lines that look like posts. A real one has free
// space all around it, but for its shadow.
bool StandsAlone(MapReader& map, const Eigen::Vector3d& place) {
  const double away_m = 3 * std::max(map.voxel_size_m(), map.tile_size_m() / kCellsPerTile);
  int free = 0;
  for (int k = 0; k < 8; ++k)
    free += IsFreeAt(map, place + away_m * Eigen::Vector3d(std::cos(45 * kDegree * k),
                                                           std::sin(45 * kDegree * k), 0))
                ? 1
                : 0;
  return free >= 7;
}

double FitOf(MapReader& map, const Agreement& agreement) {
  const size_t against = agreement.near_misses +
                         std::ranges::count_if(agreement.off, [&map](const Eigen::Vector3d& place) {
                           return IsFreeAt(map, place);
                         });
  return against == 0 ? 1
                      : static_cast<double>(agreement.other) /
                            static_cast<double>(agreement.other + against);
}

absl::Status CheckHeld(const Agreement& agreement) {
  const double least = std::max<double>(
      kLeastHolding, kLeastHoldingShare * static_cast<double>(agreement.level + agreement.other));
  if (static_cast<double>(agreement.holding) >= least) return absl::OkStatus();
  const bool slides = agreement.loosest.head<3>().norm() > agreement.loosest.tail<3>().norm();
  const Eigen::Vector3d axis = agreement.loosest.segment<3>(slides ? 0 : 3).normalized();
  return absl::FailedPreconditionError(absl::StrFormat(
      "the scene leaves a direction open: the maps could %s (%.2f, %.2f, %.2f), which only %d "
      "points "
      "resist; give the transform without aligning",
      slides ? "slide along" : "turn about", axis.x(), axis.y(), axis.z(), agreement.holding));
}

absl::Status NoOverlap(size_t count) {
  return absl::FailedPreconditionError(
      absl::StrCat("the maps do not overlap: only ", count,
                   " points are near the map's surfaces; check the guess"));
}

}  // namespace

absl::StatusOr<Alignment> Align(MapReader& map, const AlignQuery& query) {
  RVSM_RETURN_IF_ERROR(ValidateAlignQuery(map, query));
  if (query.points.empty()) return NoOverlap(0);
  const double cell_m = map.tile_size_m() / kCellsPerTile;
  Eigen::Isometry3d guess = query.guess;
  guess.linear() = Eigen::Quaterniond(guess.linear()).normalized().toRotationMatrix();
  Alignment out{guess};
  Agreement agreement;
  bool has_rival = false, is_near = true;
  // A wrong angle puts far points far off, so it starts with those in one place and widens from
  // there.
  for (int64_t reach = 2;; reach *= 4) {
    const bool is_first = reach == 2;
    RVSM_ASSIGN_OR_RETURN(const Overlap overlap, Overlap::Find(map, query, out.map_from_points));
    if (overlap.count() < kLeastOverlap) return NoOverlap(overlap.count());
    out.overlap = static_cast<double>(overlap.count()) / static_cast<double>(query.points.size());
    bool all = false;
    std::vector<SurfaceSample> points = overlap.Within(query, reach, all);
    RVSM_ASSIGN_OR_RETURN(const auto surfaces, SurfacesAround(map, points, out.map_from_points,
                                                              is_first ? kFarthestM : 1));
    Registration registration(surfaces, std::move(points), out.map_from_points, cell_m);
    if (is_first) {
      RVSM_ASSIGN_OR_RETURN(const std::vector<Candidate> best, Search(map, registration, guess));
      out.map_from_points = best[0].pose;
      has_rival = best.size() > 1 && best[1].score > kRivalShare * best[0].score;
      is_near = AreWithin(best[0].pose, guess, registration.middle(), kFarthestM, kFarthestTurn);
      continue;
    }
    out.map_from_points = registration.Refine(out.map_from_points, registration.levels() - 2,
                                              registration.levels(), kFinalPoints);
    RVSM_RETURN_IF_ERROR(map.CheckCancelled());
    if (!all) continue;
    agreement = registration.Judge(
        out.map_from_points, guess, kFinalPoints,
        [&map](const Eigen::Vector3d& place) { return StandsAlone(map, place); });
    break;
  }
  if (agreement.level + agreement.other < kLeastOverlap)
    return NoOverlap(agreement.level + agreement.other);
  out.fit = FitOf(map, agreement);
  RVSM_RETURN_IF_ERROR(map.status());
  out.residual_m = agreement.residual_m, out.offset_m = agreement.offset_m;
  if (out.fit >= kLeastFit || agreement.other < kLeastOverlap)
    RVSM_RETURN_IF_ERROR(CheckHeld(agreement));
  if (out.fit < kLeastFit) {
    return absl::FailedPreconditionError(
        absl::StrFormat("the maps do not fit: at best %.0f%% of what both have seen agrees, and "
                        "%.0f%% must; the guess "
                        "is too far off, or they do not overlap",
                        100 * out.fit, 100 * kLeastFit));
  }
  if (has_rival)
    return absl::FailedPreconditionError(
        "the scene leaves a direction open: it repeats, and two transforms fit about as well; give "
        "the transform without aligning");
  if (!is_near)
    return absl::FailedPreconditionError(
        "the best fit is too far from the guess to trust; give a better one");
  return out;
}

absl::StatusOr<std::optional<double>> OffsetOfScan(MapReader& map,
                                                   std::span<const Eigen::Vector3d> points,
                                                   const Stamp& scan) {
  constexpr int64_t kEarlierVisitNs = 60'000'000'000;
  constexpr double kBetterBy = 1.15;
  std::vector<SurfaceSample> own;
  for (const Eigen::Vector3d& point : points) own.push_back({point});
  // A source's own recent scans share its error, and would agree with it wherever it is.
  const auto is_others = [&scan](const Mark& mark) {
    return (mark.source != scan.source && mark.source != kNoSource) ||
           Stamp{std::max(mark.time_ns, scan.time_ns), 1}.SurelyAfter(
               {std::min(mark.time_ns, scan.time_ns)}, kEarlierVisitNs);
  };
  const Eigen::Isometry3d as_sent = Eigen::Isometry3d::Identity();
  if (own.size() < kLeastOverlap) return std::nullopt;
  RVSM_ASSIGN_OR_RETURN(const auto surfaces, SurfacesAround(map, own, as_sent, 0, is_others));
  if (surfaces.size() < kLeastOverlap) return std::nullopt;
  Registration registration(surfaces, std::move(own), as_sent, map.tile_size_m() / kCellsPerTile);
  const int levels = registration.levels();
  const auto fitting = [](const Agreement& agreement) {
    return static_cast<double>(agreement.level + agreement.other);
  };
  const Agreement unmoved = registration.Judge(as_sent, as_sent, kChoicePoints),
                  moved =
                      registration.Judge(registration.Refine(as_sent, 0, levels, kChoicePoints / 2),
                                         as_sent, kChoicePoints);
  if (std::max(fitting(unmoved), fitting(moved)) <
      std::max<double>(kLeastOverlap,
                       0.2 * static_cast<double>(std::min(points.size(), kChoicePoints))))
    return std::nullopt;
  // A scan that slides along a corridor fits no better for it.
  const bool is_better = fitting(moved) > kBetterBy * fitting(unmoved) ||
                         static_cast<double>(moved.other) >
                             kBetterBy * static_cast<double>(unmoved.other + kLeastHolding);
  return is_better ? moved.offset_m : 0;
}

}  // namespace rvsm
