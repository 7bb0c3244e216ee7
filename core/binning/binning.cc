#include "core/binning/binning.h"

#include <algorithm>
#include <cmath>

#include "core/binning/batch_checks.h"
#include "core/binning/block_passes.h"
#include "core/binning/free_space.h"
#include "core/binning/marking.h"
#include "core/binning/own_body.h"
#include "core/binning/vote_sums.h"
#include "core/merge/part_binning.h"
#include "core/scan/extents.h"
#include "core/scan/floor.h"
#include "core/space/locate.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

// Below this a probability's vote is all but nothing, unless it is the point's best.
constexpr float kLeastProbability = 0.125F;
constexpr size_t kMostPointVotes = 8;                   // So many such shares fit in 1.
constexpr size_t kMaxBatchVotes = 2 * kMaxBatchPoints;  // Each may become a record.

// Of a thinned scan, in the form of FindFloor.
std::optional<Eigen::Vector3f> FloorPlaneOf(const Batch& batch) {
  const Eigen::Vector3f normal =
      batch.map_from_sensor.linear().cast<float>() * batch.thinned->floor;
  if (!(-normal.z() > std::max(normal.head<2>().norm(), 1e-4F) && normal.norm() < 1e4F))
    return std::nullopt;
  return Eigen::Vector3f(-normal.x(), -normal.y(), 1) / normal.z();
}

// The weight of a point whose best class has this probability. Evidence adds as log odds, which is
// also what tells a segmenter's 0.99 from its 0.9999. The odds are against one rival among many,
// and are capped, since a bare label stands for a probability of 1.
float PointWeight(float probability) {
  constexpr int kSteps = 4096;
  static const std::array<float, kSteps + 1> weights = [] {
    constexpr double kRivals = 100, kLeastDoubt = 0.0005;
    const auto log_odds = [](double p) { return std::log1p(kRivals * p / (1 - p + kLeastDoubt)); };
    std::array<float, kSteps + 1> table;
    for (int i = 0; i <= kSteps; ++i)
      table[i] = static_cast<float>(kPointWeight * log_odds(1.0 * i / kSteps) / log_odds(1));
    return table;
  }();
  return weights[std::lrint(std::min(probability, 1.0F) * kSteps)];
}

// A survey checks and counts the votes, and keeps none.
enum class Purpose { kBin, kSurvey };

template <Purpose kPurpose>
class Binner {
 public:
  Binner(const MapSpec& spec, const LabelTable& labels, const Batch& batch)
      : spec_(spec), labels_(labels), batch_(batch), body_(spec, batch) {
    result_.origin =
        batch.points.empty() ? batch.sensor_origin : batch.map_from_sensor.translation();
    result_.time_ns = batch.time_ns;
    if (kPurpose == Purpose::kSurvey) return;
    votes_.reserve(batch.size());
    placed_.reserve(batch.size());
    if (result_.origin) rays_.reserve(batch.size());
  }

  absl::Status Collect() {
    const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> pose = batch_.map_from_sensor.affine();
    std::array<Eigen::Vector3d, LocatedPoints::kCapacity> moved;
    LocatedPoints located;
    for (size_t begin = 0; begin < batch_.size(); begin += moved.size()) {
      const size_t count = std::min(moved.size(), batch_.size() - begin);
      const Eigen::Vector3d* points = moved.data();
      if (batch_.points.empty()) {
        points = &batch_.map_points[begin];
      } else {
        TransformPoints(batch_.points[begin].data(), count, pose.data(), moved[0].data());
      }
      LocatePoints(points->data(), count, {spec_.tile_size_m}, 0, located);
      RVSM_RETURN_IF_ERROR(AddPoints(begin, {points, count}, located));
      if (vote_count_ > kMaxBatchVotes)
        return Invalid("the batch has more than ", kMaxBatchVotes,
                       " probabilities of 1/8 or more; split it");
    }
    return absl::OkStatus();
  }

  absl::StatusOr<BatchSurvey> Survey() const {
    BatchSurvey survey{result_};
    survey.outline.tiles = deltas_.tiles;
    if (!result_.origin) return survey;
    const Eigen::Array3i sensor = (result_.origin->array() / spec_.tile_size_m).floor().cast<int>();
    const auto tiles = [this](double metres) {
      return static_cast<int>(metres / spec_.tile_size_m) + 1;
    };
    const int reach = tiles(FreeRangeM(spec_));
    int around = saw_beyond_ ? reach : 0;
    if (const std::optional<Hull>& hull = body_.hull()) {
      around = std::max(
          around, tiles(hull->box.min().cwiseAbs().cwiseMax(hull->box.max().cwiseAbs()).norm()));
    }
    Eigen::Array3i low = sensor - around, high = sensor + around;
    for (const TileDelta& tile : deltas_.tiles) {
      low = low.min(Eigen::Array3i(tile.key.x, tile.key.y, tile.key.z));
      high = high.max(Eigen::Array3i(tile.key.x, tile.key.y, tile.key.z));
    }
    low = low.max(sensor - reach), high = high.min(sensor + reach);
    survey.rays_low = {low.x(), low.y(), low.z()};
    survey.rays_high = {high.x(), high.y(), high.z()};
    if (deltas_.tiles.size() + (high - low + 3).prod() > kMaxBatchTiles)
      RVSM_RETURN_IF_ERROR(BinBatch(spec_, labels_, batch_).status());
    return survey;
  }

  absl::StatusOr<BatchEvidence> Sum(const ColumnFilter& wanted, Threads threads) && {
    std::vector<uint32_t> beam_of;
    std::shared_ptr<BatchView> view;
    RunBoth(
        threads, [&] { view = View(beam_of); },
        [this] { SumVotes(votes_, batch_.time_ns, deltas_.tiles); });
    votes_ = std::vector<uint64_t>();
    // Near the limit on tiles, every one must be counted.
    const double around = std::pow(2 * view->free_range_m / spec_.tile_size_m + 5, 3);
    const bool may_skip = static_cast<double>(deltas_.tiles.size()) + around <= kMaxBatchTiles;
    const ColumnFilter traced = may_skip ? wanted : ColumnFilter();
    TileDeltas passes;
    MarkSites sites;
    RunBoth(
        threads, [&] { sites = FindMarkSites(*view, placed_, deltas_); },
        [&] {
          if (view->origin) MeasureExtents(view->image), AddBlockPasses(*view, traced, passes);
        });
    AddMarks(*view, batch_.time_ns, std::exchange(sites, {}), {placed_, rays_, beam_of}, threads,
             deltas_);
    if (view->origin) AddFreeSpace(*view, traced, threads, deltas_);
    AddLooseMarks(*view, batch_.time_ns, loose_, deltas_);
    for (const TileDelta& tile : passes.tiles) deltas_[tile.key].passed = tile.passed;
    result_.tiles = std::move(deltas_.tiles);
    if (result_.tiles.size() > kMaxBatchTiles)
      return Invalid("the batch and its rays touch more than ", kMaxBatchTiles, " tiles; split it");
    if (wanted)
      std::erase_if(result_.tiles,
                    [&](const TileDelta& tile) { return !wanted(tile.key.x, tile.key.y); });
    for (TileDelta& tile : result_.tiles) tile.view = view;
    return std::move(result_);
  }

 private:
  std::shared_ptr<BatchView> View(std::vector<uint32_t>& beam_of) const {
    auto view = std::make_shared<BatchView>(BatchView::Of(spec_, batch_.source));
    view->origin = result_.origin, view->hull = body_.hull();
    if (!view->origin) return view;
    view->image = ScanImage(rays_, beam_of, batch_.thinned ? batch_.thinned->image_columns : 0);
    if (!batch_.thinned) {
      FindFloor(view->image);
    } else if (const auto plane = FloorPlaneOf(batch_)) {
      FollowFloor(view->image, *plane);
    }
    return view;
  }

  // The points of a run that the map takes. Each step has a short loop of its own.
  struct Taken {
    size_t count = 0;
    std::array<uint32_t, LocatedPoints::kCapacity> index, ray, slot;
  };

  absl::Status AddPoints(size_t first, std::span<const Eigen::Vector3d> points,
                         const LocatedPoints& located) {
    Taken taken;
    TakeRays(first, points, located, taken);
    const size_t most_tiles = MostBatchTiles(lattice_);
    TileKey last{LocatedPoints::kNowhere};
    for (size_t k = 0, slot = 0; k < taken.count; ++k) {
      const size_t i = taken.index[k];
      if (const TileKey key{located.tile[0][i], located.tile[1][i], located.tile[2][i]};
          key != last) {
        slot = deltas_.SlotOf(last = key);
        if (slot >= most_tiles)
          return Invalid("the batch touches more than ", most_tiles, " tiles; split it");
      }
      taken.slot[k] = static_cast<uint32_t>(slot);
    }
    result_.counts.accepted += taken.count;
    if (kPurpose == Purpose::kBin) Place(first, points, located, taken);
    return CastVotes(first, points.size(), located, taken);
  }

  // A point that is out of range still tells where its ray ended.
  void TakeRays(size_t first, std::span<const Eigen::Vector3d> points, const LocatedPoints& located,
                Taken& taken) {
    const Eigen::Vector3d origin = result_.origin.value_or(Eigen::Vector3d::Zero());
    const bool has_origin = result_.origin.has_value(), has_body = body_.applies();
    const double nearest_m = std::max(spec_.min_range_m, kNearestRayM),
                 farthest_m = spec_.max_range_m;
    std::array<Eigen::Vector3f, LocatedPoints::kCapacity> rays;
    const size_t rays_before = rays_.size(), with_rays = has_origin ? first_loose_ : 0;
    size_t count = 0, ray_count = 0;
    for (size_t i = 0; i < points.size(); ++i) {
      const bool on_body = has_body && body_.Contains(batch_.points[first + i]);
      const bool is_sound = !on_body && located.tile[0][i] != LocatedPoints::kNowhere;
      const Eigen::Vector3d ray = points[i] - origin;
      const double squared = ray.squaredNorm();
      const bool beyond = squared > farthest_m * farthest_m;
      if (is_sound && (!has_origin || (!beyond && squared >= nearest_m * nearest_m))) [[likely]] {
        taken.index[count] = static_cast<uint32_t>(i);
        taken.ray[count++] = static_cast<uint32_t>(rays_before + ray_count);
      } else {
        ++(points[i].allFinite() ? result_.counts.out_of_range : result_.counts.non_finite);
        result_.counts.on_body += on_body ? 1 : 0;
        if (!is_sound || !IsRay(squared)) continue;
        saw_beyond_ |= beyond && first + i < with_rays;
      }
      if (first + i < with_rays) rays[ray_count++] = ray.cast<float>();
    }
    taken.count = count;
    if (kPurpose == Purpose::kBin)
      rays_.insert(rays_.end(), rays.begin(), rays.begin() + ray_count);
  }

  void Place(size_t first, std::span<const Eigen::Vector3d> points, const LocatedPoints& located,
             const Taken& taken) {
    std::array<std::array<int, LocatedPoints::kCapacity>, 3> steps;
    const Lattice lattice = lattice_;
    for (int axis = 0; axis < 3; ++axis) {
      const int parts = axis == 2 ? lattice.slices_per_voxel() : lattice.columns_per_voxel();
      for (size_t i = 0; i < points.size(); ++i)
        steps[axis][i] = lattice.StepAlong(located.local[axis][i], parts);
    }
    std::array<PlacedPoint, LocatedPoints::kCapacity> placed;
    size_t count = 0;
    for (size_t k = 0; k < taken.count; ++k) {
      const size_t i = taken.index[k];
      const auto step = [&](int axis) { return static_cast<uint16_t>(steps[axis][i]); };
      placed[count] = {
          static_cast<uint16_t>(taken.slot[k]), {step(0), step(1), step(2)}, taken.ray[k]};
      if (first + i < first_loose_) {
        ++count;
      } else {
        loose_.push_back(
            {placed[count], ShapeOf(first + i), (points[i] - *result_.origin).cast<float>()});
      }
    }
    placed_.insert(placed_.end(), placed.begin(), placed.begin() + count);
  }

  absl::Status CastVotes(size_t first, size_t count, const LocatedPoints& located,
                         const Taken& taken) {
    std::array<uint32_t, LocatedPoints::kCapacity> cells{}, offsets{};
    for (const float* local : located.local) {
      for (size_t i = 0; i < count; ++i) {
        const uint32_t step = StepInTile(local[i]);
        cells[i] = cells[i] << 5 | step / kOffsetSteps;
        offsets[i] = offsets[i] << 5 | step % kOffsetSteps;
      }
    }
    std::array<uint64_t, kMostPointVotes * LocatedPoints::kCapacity> votes;
    uint64_t* end = votes.data();
    for (size_t k = 0; k < taken.count; ++k) {
      const size_t i = taken.index[k];
      if (first + i >= first_loose_ && ShapeOf(first + i).kind >= LooseShape::kSpan) continue;
      const uint64_t place = uint64_t{taken.slot[k]} << kVoteSlotShift |
                             uint64_t{cells[i]} << kVoteCellShift | offsets[i];
      if (!(batch_.probabilities.empty() ? VoteLabel(first + i, place, end)
                                         : VoteProbabilities(first + i, place, end))) {
        return Invalid("point ", first + i,
                       batch_.probabilities.empty()
                           ? " has a confidence outside 0 to 1"
                           : " has probabilities that are negative or sum to more than 1");
      }
    }
    vote_count_ += end - votes.data();
    if (kPurpose == Purpose::kBin) votes_.insert(votes_.end(), votes.data(), end);
    return absl::OkStatus();
  }

  const LooseShape& ShapeOf(size_t point) const {
    return batch_.thinned->loose[point - first_loose_];
  }

  static uint64_t Vote(uint64_t place, uint64_t class_index, float exact_weight) {
    const auto weight = std::clamp<uint64_t>(std::lrint(exact_weight), 1, kPointWeight);
    return place | class_index << kVoteClassShift | weight << kVoteWeightShift;
  }

  bool VoteLabel(size_t point, uint64_t place, uint64_t*& votes) {
    const float confidence = batch_.confidences.empty() ? 1 : batch_.confidences[point];
    if (!(confidence >= 0 && confidence <= 1.001F)) return false;
    const uint32_t label = batch_.labels[point];
    const uint8_t index = labels_[label];
    if (index < LabelTable::kUndeclared && confidence > 0) {
      *votes++ = Vote(place, index, confidence == 1 ? kPointWeight : PointWeight(confidence));
      return true;
    }
    *votes++ = Vote(place, kUnlabelled, kPointWeight);
    if (index != LabelTable::kUndeclared) {
      ++result_.counts.ignored_label;
      return true;
    }
    ++result_.counts.undeclared_label;
    std::vector<uint32_t>& listed = result_.undeclared_labels;
    if (listed.size() < BatchEvidence::kMaxListedLabels &&
        std::find(listed.begin(), listed.end(), label) == listed.end()) {
      listed.push_back(label);
    }
    return true;
  }

  bool VoteProbabilities(size_t point, uint64_t place, uint64_t*& votes) {
    const auto row = batch_.probabilities.subspan(point * row_size_, row_size_);
    const uint64_t* const first = votes;
    float total = 0, best = 0;
    for (const float probability : row) {
      total += probability, best = std::max(best, probability);
      if (!(probability >= 0 && total <= 1.02F)) return false;
    }
    const float least = std::min(kLeastProbability, best);
    for (size_t k = 0; k < row.size(); ++k) {
      // Of classes that tie for a weak best, the first stands for all.
      if (row[k] >= kLeastProbability || (row[k] == least && least > 0 && votes == first)) {
        // A segmenter's preference says more than proportional weights would allow for.
        const float share = row[k] / best;
        *votes++ = Vote(place, k, share * share * share * PointWeight(best));
      }
    }
    if (votes == first) {
      *votes++ = Vote(place, kUnlabelled, kPointWeight);
      ++result_.counts.ignored_label;
    }
    return true;
  }

  const MapSpec& spec_;
  const LabelTable& labels_;
  const Batch& batch_;
  const Lattice lattice_ = Lattice::Of(spec_);
  const size_t row_size_ = batch_.probabilities.size() / std::max<size_t>(batch_.size(), 1);
  const size_t first_loose_ = batch_.size() - (batch_.thinned ? batch_.thinned->loose.size() : 0);
  const OwnBody body_;
  TileDeltas deltas_;
  std::vector<PlacedPoint> placed_;
  std::vector<LoosePoint> loose_;
  std::vector<Eigen::Vector3f> rays_;  // From the sensor, in the map's axes.
  bool saw_beyond_ = false;
  size_t vote_count_ = 0;
  std::vector<uint64_t> votes_;
  BatchEvidence result_;
};

}  // namespace

absl::StatusOr<BatchEvidence> BinBatch(const MapSpec& spec, const LabelTable& labels,
                                       const Batch& batch, const ColumnFilter& wanted,
                                       Threads threads) {
  RVSM_RETURN_IF_ERROR(ValidateBatch(batch, spec.classes.size(), spec.added_classes));
  if (batch.part) return BinPart(spec, batch, wanted);
  Binner<Purpose::kBin> binner(spec, labels, batch);
  RVSM_RETURN_IF_ERROR(binner.Collect());
  return std::move(binner).Sum(wanted, threads);
}

absl::StatusOr<BatchSurvey> SurveyBatch(const MapSpec& spec, const LabelTable& labels,
                                        const Batch& batch) {
  RVSM_RETURN_IF_ERROR(ValidateBatch(batch, spec.classes.size(), spec.added_classes));
  if (batch.part) return SurveyPart(spec, batch);
  Binner<Purpose::kSurvey> binner(spec, labels, batch);
  RVSM_RETURN_IF_ERROR(binner.Collect());
  return binner.Survey();
}

}  // namespace rvsm
