#include "core/thinning/thinner.h"

#include <numeric>

#include "core/binning/clearing.h"
#include "core/binning/marking.h"

namespace rvsm {
namespace {

constexpr int64_t kRefreshNs = 10'000'000'000;
constexpr float kRefreshRanges = 0.9F;  // A sector is due after this share of the median range.
constexpr float kMostlyNew = 0.5F;
constexpr int kScansToShowGone = kPassesToClear + 1, kPassesToSuspect = 2;
constexpr float kAroundGoneM = 0.5F, kFartherOutM = 0.025F;
constexpr int kEndCm = 10, kLargeThingCm = 25, kHoleCm = 12;
constexpr uint32_t kScansBetweenSweeps = 16, kNoPlace = UINT32_MAX;
constexpr size_t kMostPlaces = 1'000'000;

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
    FindPlaces();
    WatchForDepartures();
    ChooseSectors();
    SendSectors();
    SendLoose();
    Batch thinned = scan_;
    thinned.body = view_.body;
    thinned.thinned = {view_.image.columns(), view_.floor};
    out_.LendTo(thinned);
    return thinned;
  }

 private:
  static LooseShape::Kind KindOf(const Place& place) {
    return static_cast<LooseShape::Kind>(place.key & 3);
  }

  // The scan's returns come first, and then its samples of the floor.
  bool IsSample(size_t i) const { return i >= view_.rays.size(); }
  const Eigen::Vector3f& RayOf(size_t i) const {
    return IsSample(i) ? view_.samples[i - view_.rays.size()].point : view_.rays[i];
  }
  Mark MarkOf(size_t i) const {
    Mark mark;
    if (IsSample(i)) mark.rise_cm = RiseCentimetres(view_.samples[i - view_.rays.size()].rise);
    if (!IsSample(i)) DescribeReturn(view_.rays[i], view_.image.beams()[view_.beam_of[i]], mark);
    return mark;
  }
  int SectorAt(float azimuth) const {
    return view_.image.ColumnOf(azimuth) * kSectors / view_.image.columns();
  }
  int SectorOf(const Eigen::Vector3f& ray) const { return SectorAt(FastAtan2(ray.y(), ray.x())); }
  Eigen::Array3f StepsTo(const Eigen::Vector3f& ray) const {
    return ray.array() * per_metre_ + inside_;
  }
  float HeightInVoxel(size_t i) const {
    const float z = StepsTo(RayOf(i)).z();
    return (z - std::floor(z)) / per_metre_.z();
  }

  // Coordinates wrap around, far beyond any sensor's range. Near places mostly have near keys.
  uint64_t KeyOf(const Eigen::Vector3f& ray, LooseShape::Kind kind) const {
    const Eigen::Array<int64_t, 3, 1> at = home_ + StepsTo(ray).floor().cast<int64_t>();
    const auto bits = [&at](int axis) { return static_cast<uint64_t>(at[axis]) & 0xFFFFF; };
    return bits(0) << 42 | bits(1) << 22 | bits(2) << 2 | kind;
  }

  void FindPlaces() {
    const auto least = static_cast<float>(thinner_.spec_.min_range_m),
               most = static_cast<float>(thinner_.spec_.max_range_m);
    place_of_.assign(view_.rays.size() + view_.samples.size(), kNoPlace);
    uint32_t number = kNoPlace;
    for (uint32_t i = 0; i < place_of_.size(); ++i) {
      const Eigen::Vector3f& ray = RayOf(i);
      const float range = ray.norm();
      const LooseShape::Kind kind =
          !IsSample(i) ? (MarkOf(i).floor != 0 ? LooseShape::kFloor : LooseShape::kThing)
          : view_.samples[i - view_.rays.size()].missed ? LooseShape::kMiss
                                                        : LooseShape::kSpan;
      if (range < least || range > most) continue;
      if (const uint64_t key = KeyOf(ray, kind); number == kNoPlace || places_[number].key != key) {
        number = thinner_.numbers_.try_emplace(key, places_.size()).first->second;
        if (number == places_.size()) places_.emplace_back(origin_ + ray.cast<double>(), key);
      }
      Place& place = places_[place_of_[i] = number];
      if (std::exchange(place.hit, now_) != now_) {
        place.top = place.bottom = i, place.mark.NoteHitAgain(), ++place.hits;
        hit_.push_back(number);
      }
      if (ray.z() > RayOf(place.top).z()) place.top = i;
      if (ray.z() < RayOf(place.bottom).z()) place.bottom = i;
    }
  }

  bool WasSent(uint64_t key) const {
    const auto it = thinner_.numbers_.find(key);
    return it != thinner_.numbers_.end() && places_[it->second].sent != 0;
  }

  // The map clears by rays, so it needs those around a thing that has gone for some scans.
  void AskForRaysAround(const Eigen::Vector3f& ray) {
    const float azimuth = FastAtan2(ray.y(), ray.x()),
                half = std::min(kAroundGoneM / ray.head<2>().norm(), kPi / kSectors * 2);
    for (const float side : {-half, 0.0F, half})
      thinner_.sectors_[SectorAt(azimuth + side + 2 * kPi)].wanted = kScansToShowGone;
  }

  void WatchForDepartures() {
    for (Place& place : places_) {
      if (place.sent == 0) {
        const bool is_hole = KindOf(place) == LooseShape::kMiss && place.hit == now_ &&
                             MarkOf(place.top).rise_m() < -0.01F * kHoleCm;
        if (is_hole && WasSent(place.key ^ LooseShape::kMiss ^ LooseShape::kFloor))
          AskForRaysAround(RayOf(place.top));
        continue;
      }
      if (KindOf(place) != LooseShape::kThing || place.hit == now_) continue;
      const Eigen::Vector3f ray = (place.at - origin_).cast<float>();
      if (ray.norm() > free_range_m_ || ray.norm() < kNearestRayM) continue;
      const Testimony said = TestimonyOf(view_.image, place.mark, ray);
      said.AddTo(place.mark);
      if (said.hit || !said.passed) continue;
      passed_.emplace_back(&place, SectorOf(ray));
      if (place.mark.sides == Testimony::kAllSides && place.mark.passes >= kPassesToSuspect)
        AskForRaysAround(ray), place = Place(place.at, place.key);
    }
  }

  void ChooseSectors() {
    std::array<float, kSectors> hit{}, fresh{};
    std::vector<float> ranges;
    for (const uint32_t number : hit_) {
      const Place& place = places_[number];
      if (IsSample(place.top) || RayOf(place.top).norm() > free_range_m_) continue;
      const int sector = SectorOf(RayOf(place.top));
      ++hit[sector], fresh[sector] += place.hits == 1 ? 1 : 0;
    }
    for (size_t i = 0; i < view_.rays.size(); i += 37) ranges.push_back(view_.rays[i].norm());
    if (ranges.empty()) return;
    const auto middle = ranges.begin() + std::ssize(ranges) / 2;
    std::ranges::nth_element(ranges, middle);
    const double far_m = kRefreshRanges * std::min(*middle, free_range_m_ / 4);
    const bool mostly_new =
        std::reduce(fresh.begin(), fresh.end()) > kMostlyNew * std::reduce(hit.begin(), hit.end());
    for (int k = 0; k < kSectors; ++k) {
      Sector& sector = thinner_.sectors_[k];
      whole_[k] = sector.wanted > 0 || mostly_new || (origin_ - sector.sent_from).norm() > far_m ||
                  Stamp{scan_.time_ns, 1}.SurelyAfter({sector.sent_ns}, kRefreshNs);
      if (whole_[k]) sector = {origin_, scan_.time_ns, std::max(sector.wanted - 1, 0)};
    }
    // The map counts these rays against it, and must hear of the next hit to stop counting.
    for (const auto& [place, sector] : passed_) place->owed |= whole_[sector];
  }

  void NoteSent(size_t i) {
    if (place_of_[i] == kNoPlace) return;
    Place& place = places_[place_of_[i]];
    const float height = HeightInVoxel(i);
    place.low = std::min(place.low, height), place.high = std::max(place.high, height);
    if (place.sent == now_) return;
    place.at = origin_ + RayOf(i).cast<double>(), place.mark = MarkOf(i);
    // The map doubts a large thing that it has had from only one scan, since it may be moving.
    place.owed = place.sent == 0 && place.mark.up_cm + place.mark.down_cm >= kLargeThingCm &&
                 place.mark.width_cm >= kLargeThingCm && RayOf(i).norm() <= free_range_m_;
    place.sent = now_;
  }

  void Send(size_t i) {
    NoteSent(i);
    const size_t index = view_.indices[IsSample(i) ? 0 : i],
                 classes = scan_.probabilities.size() / scan_.size();
    out_.points.push_back(IsSample(i) ? Eigen::Vector3f(sensor_from_map_ * RayOf(i))
                                      : scan_.points[index]);
    if (!scan_.labels.empty()) out_.labels.push_back(IsSample(i) ? 0 : scan_.labels[index]);
    if (!scan_.confidences.empty()) out_.confidences.push_back(scan_.confidences[index]);
    std::ranges::copy(scan_.probabilities.subspan(index * classes, classes),
                      std::back_inserter(out_.probabilities));
  }

  // Of the returns that share a beam only the nearest goes, as only that one clears anything.
  void SendSectors() {
    if (std::ranges::count(whole_, true) == 0) return;
    for (size_t i = 0; i < view_.rays.size(); ++i) {
      const Beam& beam = view_.image.beams()[view_.beam_of[i]];
      if (beam.point() == view_.rays[i] && whole_[SectorAt(beam.azimuth)]) Send(i);
    }
    for (size_t i = view_.rays.size(); i < place_of_.size(); ++i) {
      if (whole_[SectorOf(RayOf(i))]) NoteSent(i);
    }
  }

  bool IsNews(const Place& place) const {
    if (place.sent == now_) return false;
    const Eigen::Vector3f& ray = RayOf(place.top);
    if (KindOf(place) == LooseShape::kSpan)
      return place.owed && !WasSent(place.key ^ LooseShape::kSpan ^ LooseShape::kFloor);
    if (KindOf(place) == LooseShape::kFloor) return place.owed && ray.norm() <= free_range_m_;
    return place.owed || (KindOf(place) == LooseShape::kThing && whole_[SectorOf(ray)]);
  }

  void SendLoose() {
    std::ranges::sort(hit_, {}, [this](uint32_t number) { return OrderOf(places_[number].key); });
    for (const uint32_t number : hit_) {
      const Place& place = places_[number];
      const auto send = [&](size_t i) {
        const Mark mark = MarkOf(i);
        Send(i);
        out_.loose.push_back({KindOf(place), mark.rise_cm, CoarseLength(mark.up_cm),
                              CoarseLength(mark.down_cm), CoarseLength(mark.width_cm)});
      };
      if (IsNews(place)) send(place.top);
      if (IsSample(place.top) || place.sent == 0) continue;
      // The top of a step and the underside of a beam decide whether a vehicle gets by.
      if (HeightInVoxel(place.top) > place.high + kFartherOutM && MarkOf(place.top).up_cm < kEndCm)
        send(place.top);
      if (HeightInVoxel(place.bottom) < place.low - kFartherOutM &&
          MarkOf(place.bottom).down_cm < kEndCm)
        send(place.bottom);
    }
  }

  // By kind, and then along a Morton curve, which compresses best.
  static uint64_t OrderOf(uint64_t key) {
    const auto spread = [key](int shift) { return uint64_t{SpreadBits(key >> shift & 1023)}; };
    return (key & 3) << 32 | spread(42) << 2 | spread(22) << 1 | spread(2);
  }

  Thinner& thinner_;
  std::vector<Place>& places_;
  const Batch& scan_;
  BatchArrays& out_;
  const SensorView view_;
  const uint32_t now_ = ++thinner_.scan_number_;
  const Eigen::Vector3d origin_ = scan_.map_from_sensor.translation();
  const Eigen::Matrix3f sensor_from_map_ = scan_.map_from_sensor.linear().transpose().cast<float>();
  const float free_range_m_ = static_cast<float>(FreeRangeM(thinner_.spec_));
  const Lattice lattice_ = Lattice::Of(thinner_.spec_);
  const Eigen::Array3d steps_ =
      Eigen::Array3d(lattice_.columns(), lattice_.columns(), lattice_.voxels) /
      thinner_.spec_.tile_size_m;
  const Eigen::Array3f per_metre_ = steps_.cast<float>();
  const Eigen::Array<int64_t, 3, 1> home_ = (origin_.array() * steps_).floor().cast<int64_t>();
  const Eigen::Array3f inside_ = (origin_.array() * steps_ - home_.cast<double>()).cast<float>();
  std::vector<uint32_t> place_of_, hit_;
  std::vector<std::pair<Place*, int>> passed_;  // With their sectors.
  std::array<bool, kSectors> whole_{};
};

Thinner::Thinner(MapSpec spec, double step_m) : spec_(std::move(spec)), step_m_(step_m) {}

Batch Thinner::Thin(const Batch& scan, BatchArrays& arrays) {
  // A scan from before the last may be cleared by that one, whatever was sent.
  const bool starts_again =
      scan.time_ns < std::exchange(last_ns_, scan.time_ns) || places_.size() > kMostPlaces;
  if (starts_again) places_.clear(), sectors_ = {};
  if (starts_again || scan_number_ % kScansBetweenSweeps == 0) {
    const double reach_m = FreeRangeM(spec_);
    std::erase_if(places_, [&](const Place& place) {
      return scan_number_ - place.hit > kScansBetweenSweeps &&
             (place.sent == 0 || (place.at - scan.map_from_sensor.translation()).norm() > reach_m);
    });
    numbers_.erase(numbers_.begin(), numbers_.end());
    for (uint32_t number = 0; number < places_.size(); ++number)
      numbers_[places_[number].key] = number;
  }
  arrays = {};
  return Pass(*this, scan, arrays).Run();
}

}  // namespace rvsm
