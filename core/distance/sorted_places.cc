#include "core/distance/sorted_places.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "absl/container/flat_hash_map.h"

namespace rvsm {
namespace {

constexpr int kCurveBits = 5, kCurveSteps = 1 << kCurveBits;  // Along each axis, at most.
constexpr auto kSpreadSteps = [] {
  std::array<uint32_t, kCurveSteps + 1> spread{};
  for (int i = 0; i <= kCurveSteps; ++i) spread[i] = SpreadBits(std::min(i, kCurveSteps - 1));
  return spread;
}();

}  // namespace

std::vector<SortedPlaces::Group> SortedPlaces::ByTile(std::span<const Eigen::Vector3d> points,
                                                      const Tiling& tiling) {
  absl::flat_hash_map<TileKey, uint32_t> numbers;
  std::vector<Group> groups;
  located_.resize(points.size()), runs_.clear();
  LocatedPoints located;
  TileKey last{LocatedPoints::kNowhere};
  uint32_t count = 0;
  for (size_t begin = 0; begin < points.size(); begin += LocatedPoints::kCapacity) {
    const size_t size = std::min(LocatedPoints::kCapacity, points.size() - begin);
    LocatePoints(points[begin].data(), size, tiling, 0, located);
    for (size_t i = 0; i < size; ++i) {
      const TileKey tile{located.tile[0][i], located.tile[1][i], located.tile[2][i]};
      if (tile.x == LocatedPoints::kNowhere) continue;
      if (tile != last) {
        const uint32_t number = numbers.try_emplace(last = tile, groups.size()).first->second;
        if (number == groups.size()) groups.push_back({tile});
        runs_.push_back({number, count});
      }
      located_[count++] = {located.local[0][i], located.local[1][i], located.local[2][i],
                           static_cast<uint32_t>(begin + i)};
    }
  }
  const auto size_of = [&](size_t run) {
    return (run + 1 < runs_.size() ? runs_[run + 1].first : count) - runs_[run].first;
  };
  starts_.assign(groups.size() + 1, 0);
  for (size_t run = 0; run < runs_.size(); ++run) starts_[runs_[run].tile + 1] += size_of(run);
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  grouped_.resize(count);
  for (size_t k = 0; k < groups.size(); ++k)
    groups[k].places = std::span(grouped_).subspan(starts_[k], starts_[k + 1] - starts_[k]);
  for (size_t run = 0; run < runs_.size(); ++run) {
    uint32_t& start = starts_[runs_[run].tile];
    std::copy_n(&located_[runs_[run].first], size_of(run), &grouped_[start]);
    start += size_of(run);
  }
  std::ranges::sort(groups, {}, [](const Group& group) { return NearbyOrder(group.tile); });
  return groups;
}

std::span<const uint32_t> SortedPlaces::AlongCurve(std::span<const Place> places,
                                                   TaggedPoints& out) {
  // Few places get a coarse curve, so that there are at most 16 counts for each.
  const int bits = std::min(3 * kCurveBits, static_cast<int>(std::bit_width(places.size())) + 3);
  const auto spread = [](float at) { return kSpreadSteps[static_cast<int>(at * kCurveSteps)]; };
  codes_.resize(places.size()), indices_.resize(places.size());
  starts_.assign(size_t{1} << bits, 0);
  for (size_t i = 0; i < places.size(); ++i) {
    const Place& place = places[i];
    codes_[i] =
        (spread(place.x) << 2 | spread(place.y) << 1 | spread(place.z)) >> (3 * kCurveBits - bits);
    ++starts_[codes_[i]];
  }
  uint32_t sum = 0;
  for (uint32_t& start : starts_) start = std::exchange(sum, sum + start);
  out.Reserve(out.size = places.size());
  for (size_t i = 0; i < places.size(); ++i) {
    const Place place = places[i];
    const uint32_t code = codes_[i], at = starts_[code]++;
    out.at[0][at] = place.x, out.at[1][at] = place.y, out.at[2][at] = place.z;
    out.tags[at] = static_cast<int32_t>(code), indices_[at] = place.index;
  }
  return indices_;
}

}  // namespace rvsm
