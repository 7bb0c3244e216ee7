#include "core/thinning/thinner.h"

#include "core/binning/block_passes.h"
#include "core/binning/clearing.h"
#include "core/space/region.h"
#include "core/thinning/sensor_view.h"

namespace rvsm {
namespace {

// The time between a sector's refreshes grows while the vehicle stays in one place.
constexpr int64_t kFirstRefreshNs = 1'000'000'000, kLongestRefreshNs = 15'000'000'000;
constexpr float kRefreshRanges = 1.25F;  // A sector is due after so many median ranges.
constexpr int kScansToShowGone = 2 * kPassesToClear, kPassesToSuspect = 2;
constexpr float kAroundGoneM = 0.3F, kFartherOutM = 0.025F, kHoleM = 0.12F;
constexpr int kEndCm = 10;
constexpr uint32_t kScansToSuspect = 8, kScansOutOfSight = 16, kNoPlace = UINT32_MAX;
constexpr size_t kSuspectsAtSpeed = 5, kMostPlaces = 1'000'000;
constexpr size_t kAhead = 16;  // Places are fetched into the cache so long before their turn.

// Rounded down, which is the safe way, to fewer values that compress better.
uint8_t CoarseLength(uint8_t centimetres) {
  constexpr std::array<uint8_t, 7> kLengths = {0, 6, 15, 30, 50, 100, 200};
  return std::ranges::upper_bound(kLengths, centimetres)[-1];
}

}  // namespace

// The work on one scan.
class Thinner::Pass {
 public:
  Pass(Thinner& thinner, const Batch& scan, BatchArrays& out)
      : thinner_(thinner),
        places_(thinner.places_),
        scan_(scan),
        out_(out),
        view_(thinner.spec_, scan, thinner.step_m_) {}

  Batch Run() {
    FindPlaces(), NoteHits();
    WatchForHoles(), WatchForDepartures();
    ChooseSectors();
    SendSectors(), SendLoose();
    RepeatArrivals();
    Batch thinned = scan_;
    thinned.body = view_.body;
    thinned.thinned = {view_.image.columns(), view_.floor};
    out_.LendTo(thinned);
    return thinned;
  }

 private:
  // Columns are a power of two, and at least as many as sectors.
  int SectorAt(float azimuth) const { return view_.image.ColumnOf(azimuth) >> sector_shift_; }
  int SectorOf(const Eigen::Vector3f& ray) const { return SectorAt(FastAtan2(ray.y(), ray.x())); }

  uint32_t LabelOf(size_t i) const {
    if (!scan_.labels.empty()) return scan_.labels[view_.indices[i]];
    const auto row = scan_.probabilities.subspan(view_.indices[i] * classes_, classes_);
    return std::ranges::max_element(row) - row.begin();
  }

  void FindPlaces() {
    place_of_.assign(view_.size(), kNoPlace);
    std::vector<PlaceKey> keys(view_.size());
    for (size_t i = 0; i < keys.size(); ++i)
      keys[i] = PlaceKey::Of(view_.steps[i], view_.KindOf(i));
    uint32_t number = kNoPlace;
    for (size_t i = 0, last = 0; i < keys.size(); ++i) {
      if (i + kAhead < keys.size()) places_.Prefetch(keys[i + kAhead]);
      const float squared = view_.RayOf(i).squaredNorm();
      if (squared < view_.min_range_m * view_.min_range_m ||
          squared > view_.max_range_m * view_.max_range_m)
        continue;
      if (number == kNoPlace || keys[last].bits != keys[i].bits)
        number = places_.NumberOf(keys[last = i]);
      place_of_[i] = number;
    }
  }

  void PrefetchPlace(std::span<const uint32_t> numbers, size_t i) const {
    if (i >= numbers.size() || numbers[i] == kNoPlace) return;
    const Place& place = places_.all()[numbers[i]];
    __builtin_prefetch(&place), __builtin_prefetch(&place.labels),
        __builtin_prefetch(&place.mark.source);
  }

  void NoteHits() {
    for (uint32_t i = 0; i < place_of_.size(); ++i) {
      PrefetchPlace(place_of_, i + kAhead);
      const uint32_t number = place_of_[i];
      if (number == kNoPlace) continue;
      const Eigen::Vector3f& ray = view_.RayOf(i);
      Place& place = places_.all()[number];
      if (place.hit != now_) {
        // Something else may have cleared it meanwhile. A floor can wait, as it is then unknown.
        const LooseShape::Kind kind = place.key.kind();
        place.owed |= now_ - place.hit > kScansOutOfSight &&
                      (kind == LooseShape::kThing || kind == LooseShape::kMiss);
        fresh_ += place.hit == 0 ? 1 : 0;
        place.hit = now_, place.top_z = -INFINITY, place.bottom_z = INFINITY;
        place.mark.NoteHitAgain();
        hit_.push_back(number);
      }
      if (!view_.IsSample(i)) place.labels.NoteSeen(LabelOf(i));
      if (ray.z() > place.top_z) place.top = i, place.top_z = ray.z();
      if (ray.z() < place.bottom_z) place.bottom = i, place.bottom_z = ray.z();
    }
  }

  // The map clears by rays, so it needs those around what has gone for some scans.
  void AskForRaysAround(Place& gone) {
    const Eigen::Vector3f ray = (gone.at - origin_).cast<float>();
    const float azimuth = FastAtan2(ray.y(), ray.x()),
                half = std::min(kAroundGoneM / ray.head<2>().norm(), kPi / kSectors * 2);
    for (const float side : {-half, 0.0F, half})
      thinner_.sectors_[SectorAt(azimuth + side + 2 * kPi)].wanted = kScansToShowGone;
    gone = Place(gone.key);
  }

  bool WasHitLately(const Place* place) const {
    return place != nullptr && place->hit > 0 && place->hit + 1 >= now_;
  }

  // A floor that a ray went through is unknown until the map hears that it was hit again.
  void WatchForHoles() {
    for (const uint32_t number : hit_) {
      const Place& miss = places_.all()[number];
      if (miss.key.kind() != LooseShape::kMiss || !(view_.MarkOf(miss.top).rise_m() < -kHoleM))
        continue;
      for (const int up : {-1, 0, 1}) {
        Place* floor =
            places_.Find(miss.key.steps() + Eigen::Array3i(0, 0, up), LooseShape::kFloor);
        if (floor != nullptr) floor->owed = true;
      }
    }
  }

  // Noise leaves marks in front of a surface and beside its edges, which can wait for a refresh.
  bool IsBesideAHit(const Place& place) {
    for (int i = 0; i < kNeighborhoodSize; ++i) {
      const TileKey step = NeighborOffset(i);
      if (WasHitLately(places_.Find(place.key.steps() + Eigen::Array3i(step.x, step.y, step.z),
                                    LooseShape::kThing)))
        return true;
    }
    return false;
  }

  // A sector at a time, so that its part of the image stays in the cache.
  void WatchForDepartures() {
    std::array<std::vector<uint32_t>, kSectors> unhit;
    for (uint32_t number = 0; number < places_.all().size(); ++number) {
      const Place& place = places_.all()[number];
      if (place.key.kind() == LooseShape::kMiss || place.sent == 0 || place.hit == now_) continue;
      const Eigen::Vector3f ray = (place.at - origin_).cast<float>();
      if (ray.norm() <= view_.free_range_m && ray.norm() >= kNearestRayM)
        unhit[SectorOf(ray)].push_back(number);
    }
    std::vector<Place*> gone;
    for (int k = 0; k < kSectors; ++k) {
      const size_t before = gone.size();
      for (size_t i = 0; i < unhit[k].size(); ++i) {
        PrefetchPlace(unhit[k], i + kAhead / 4);
        if (Place& place = places_.all()[unhit[k][i]]; SeemsGone(place, k)) gone.push_back(&place);
      }
      // At speed, each scan sees past a few marks on the edges of things that are still there.
      if (gone.size() < before + kSuspectsAtSpeed &&
          thinner_.sectors_[k].wait_ns <= kFirstRefreshNs)
        gone.resize(before);
    }
    for (Place* place : gone) AskForRaysAround(*place);
  }

  bool SeemsGone(Place& place, int sector) {
    const Testimony said = TestimonyOf(view_.image, place.mark, (place.at - origin_).cast<float>());
    said.AddTo(place.mark);
    if (said.hit || !said.passed) return false;
    passed_.emplace_back(&place, sector);
    const bool seen_through = place.mark.passes >= kPassesToSuspect &&
                              (place.mark.sides == Testimony::kAllSides || said.skimmed);
    return seen_through && (place.key.kind() != LooseShape::kThing ||
                            (now_ - place.hit <= kScansToSuspect && !IsBesideAHit(place)));
  }

  void ChooseSectors() {
    std::vector<float> ranges;
    for (size_t i = 0; i < view_.rays.size(); i += 37) ranges.push_back(view_.rays[i].norm());
    if (ranges.empty()) return;
    const auto middle = ranges.begin() + std::ssize(ranges) / 2;
    std::ranges::nth_element(ranges, middle);
    const double far_m = kRefreshRanges * std::min(*middle, view_.free_range_m / 4);
    for (int k = 0; k < kSectors; ++k) {
      Sector& sector = thinner_.sectors_[k];
      const bool has_moved =
          3 * fresh_ > 2 * hit_.size() || (origin_ - sector.sent_from).norm() > far_m;
      const bool is_due =
          has_moved || Stamp{scan_.time_ns, 1}.SurelyAfter({sector.sent_ns}, sector.wait_ns);
      whole_[k] = is_due || sector.wanted > 0;
      sector.wanted = std::max(sector.wanted - 1, 0);
      if (is_due)
        sector = {origin_, scan_.time_ns,
                  has_moved ? kFirstRefreshNs : std::min(sector.wait_ns * 5 / 2, kLongestRefreshNs),
                  sector.wanted};
      any_whole_ |= whole_[k];
    }
    // The map counts these rays against it, and must hear of the next hit to stop counting.
    for (const auto& [place, sector] : passed_) place->owed |= whole_[sector];
  }

  void NoteSent(size_t i) {
    is_sent_[i] = true;
    if (place_of_[i] == kNoPlace) return;
    Place& place = places_.all()[place_of_[i]];
    const float height = view_.heights[i];
    place.low = std::min(place.low, height), place.high = std::max(place.high, height);
    if (!view_.IsSample(i)) place.labels.NoteSent(LabelOf(i));
    if (place.sent == now_) return;
    if (place.sent == 0 && place.key.kind() == LooseShape::kThing) first_sent_.push_back(&place);
    place.at = origin_ + view_.RayOf(i).cast<double>(), place.mark = view_.MarkOf(i);
    // The map believes in a hole from its second scan on.
    place.owed = place.sent == 0 && place.key.kind() == LooseShape::kMiss;
    place.sent = now_;
  }

  void Append(size_t i) {
    const bool is_sample = view_.IsSample(i);
    const size_t index = view_.indices[is_sample ? 0 : i];
    out_.points.push_back(view_.points[i]);
    if (!scan_.labels.empty()) out_.labels.push_back(is_sample ? 0 : scan_.labels[index]);
    if (!scan_.confidences.empty()) out_.confidences.push_back(scan_.confidences[index]);
    std::ranges::copy(scan_.probabilities.subspan(index * classes_, classes_),
                      std::back_inserter(out_.probabilities));
  }

  // Of the returns that share a beam only the nearest goes, as only that one clears anything.
  void SendSectors() {
    if (!any_whole_) return;
    for (size_t i = 0; i < view_.rays.size(); ++i) {
      const Beam& beam = view_.image.beams()[view_.beam_of[i]];
      if (whole_[SectorAt(beam.azimuth)] && beam.point() == view_.rays[i]) NoteSent(i), Append(i);
    }
    for (size_t i = view_.rays.size(); i < view_.size(); ++i) {
      if (whole_[SectorOf(view_.RayOf(i))]) NoteSent(i);
    }
  }

  bool IsNews(const Place& place) {
    if (place.sent == now_) return false;
    const LooseShape::Kind kind = place.key.kind();
    if (!place.owed)
      return any_whole_ && kind == LooseShape::kThing && whole_[SectorOf(view_.RayOf(place.top))];
    if (kind == LooseShape::kFloor) return view_.RayOf(place.top).norm() <= view_.free_range_m;
    const Place* floor =
        kind == LooseShape::kSpan ? places_.Find(place.key.steps(), LooseShape::kFloor) : nullptr;
    return floor == nullptr || floor->sent == 0;
  }

  void SendLoose() {
    std::vector<std::pair<uint64_t, uint32_t>> points;
    for (size_t k = 0; k < hit_.size(); ++k) {
      PrefetchPlace(hit_, k + kAhead);
      const Place& place = places_.all()[hit_[k]];
      const bool is_news = IsNews(place),
                 has_ends = (is_news || place.sent != 0) && !view_.IsSample(place.top);
      // The top of a step and the underside of a beam decide whether a vehicle gets by.
      if (is_news || (has_ends && view_.heights[place.top] > place.high + kFartherOutM &&
                      view_.MarkOf(place.top).up_cm < kEndCm))
        points.emplace_back(place.key.order(), place.top);
      const float low = is_news ? std::min(place.low, view_.heights[place.top]) : place.low;
      if (has_ends && view_.heights[place.bottom] < low - kFartherOutM &&
          view_.MarkOf(place.bottom).down_cm < kEndCm)
        points.emplace_back(place.key.order(), place.bottom);
    }
    for (const auto& [order, i] : points) NoteSent(i);
    // The map votes on a class, so it needs more of a label that has come to lead.
    for (uint32_t i = 0; i < view_.rays.size(); ++i) {
      PrefetchPlace(place_of_, i + kAhead);
      if (place_of_[i] == kNoPlace || is_sent_[i]) continue;
      const Place& place = places_.all()[place_of_[i]];
      if (place.labels.IsShortOf(LabelOf(i)))
        NoteSent(i), points.emplace_back(place.key.order(), i);
    }
    std::ranges::sort(points);
    for (const auto& [order, i] : points) {
      const Mark mark = view_.MarkOf(i);
      Append(i);
      out_.loose.push_back({view_.KindOf(i), mark.rise_cm, CoarseLength(mark.up_cm),
                            CoarseLength(mark.down_cm), CoarseLength(mark.width_cm)});
    }
  }

  // The map doubts what appears in a tile's empty space until it is hit again, as it may be moving.
  void RepeatArrivals() {
    absl::flat_hash_map<TileKey, int> arrived;
    for (const Place* place : first_sent_) {
      const TileKey tile = TileAt(place->at, view_.tile_size_m);
      const auto empty = thinner_.seen_empty_.find(tile);
      if (empty == thinner_.seen_empty_.end() || place->mark.width_cm == 0 ||
          place->mark.up_cm + place->mark.down_cm == 0)
        continue;
      const Eigen::Array3i block =
          ((place->at - CornerOf(tile, view_.tile_size_m)) * kBlocksPerTile / view_.tile_size_m)
              .array()
              .cast<int>()
              .min(kBlocksPerTile - 1);
      arrived[tile] += empty->second.test(BlockIndex(block.x(), block.y(), block.z())) ? 1 : 0;
    }
    for (Place* place : first_sent_)
      place->owed = arrived[TileAt(place->at, view_.tile_size_m)] > 0;
    TileDeltas passes;
    if (any_whole_) AddBlockPasses(view_, {}, passes);
    for (const TileDelta& tile : passes.tiles) thinner_.seen_empty_[tile.key] |= tile.passed;
  }

  Thinner& thinner_;
  SentPlaces& places_;
  const Batch& scan_;
  BatchArrays& out_;
  const SensorView view_;
  const size_t classes_ = scan_.probabilities.size() / scan_.size();
  const uint32_t now_ = ++thinner_.scan_number_;
  const int sector_shift_ =
      std::countr_zero(static_cast<unsigned>(view_.image.columns() / kSectors));
  const Eigen::Vector3d origin_ = scan_.map_from_sensor.translation();
  std::vector<uint32_t> place_of_, hit_;
  std::vector<bool> is_sent_ = std::vector<bool>(view_.size());
  size_t fresh_ = 0;                            // Of the places that were hit.
  std::vector<std::pair<Place*, int>> passed_;  // With their sectors.
  std::vector<Place*> first_sent_;
  std::array<bool, kSectors> whole_{};
  bool any_whole_ = false;
};

Thinner::Thinner(MapSpec spec, double step_m) : spec_(std::move(spec)), step_m_(step_m) {}

Batch Thinner::Thin(const Batch& scan, BatchArrays& arrays) {
  // The map may clear a scan by one that was sent before it and is stamped after it.
  if (scan.time_ns < std::exchange(last_ns_, scan.time_ns) || places_.all().size() > kMostPlaces)
    places_ = {}, sectors_ = {};
  if (scan_number_ % kScansOutOfSight == 0) {
    const auto is_far = [&](const Eigen::Vector3d& at, double margin_m) {
      return (at - scan.map_from_sensor.translation()).norm() > FreeRangeM(spec_) + margin_m;
    };
    places_.EraseIf([&](const Place& place) {
      return scan_number_ - place.hit > kScansOutOfSight &&
             (place.sent == 0 || is_far(place.at, 0));
    });
    absl::erase_if(seen_empty_, [&](const auto& entry) {
      return is_far(CornerOf(entry.first, spec_.tile_size_m), 2 * spec_.tile_size_m);
    });
  }
  arrays = {};
  return Pass(*this, scan, arrays).Run();
}

}  // namespace rvsm
