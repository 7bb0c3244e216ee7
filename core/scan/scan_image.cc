#include "core/scan/scan_image.h"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
#include <bit>
#include <bitset>
#include <numeric>

namespace rvsm {
namespace {

constexpr int kMostColumns = 1024, kLeastColumns = 64;
constexpr float kDegree = kPi / 180;
constexpr float kSameRing = 0.12F * kDegree;  // Returns this close in elevation share a beam.
constexpr float kUnevenRings = 1.7F;
constexpr float kRowsPerRadian = 1 << 22;

// The most columns at which a ring still has a return in nearly every one.
int CountColumns(std::span<const Bearing> bearings) {
  constexpr int kRows = 91;
  std::vector<std::bitset<kMostColumns>> rows(kRows);
  for (const Bearing& b : bearings) {
    const auto column = static_cast<int>((b.azimuth + kPi) * (kMostColumns / (2 * kPi)) + 0.37F);
    rows[static_cast<int>((b.elevation + kPi / 2) / (2 * kDegree) + 0.25F)].set(column %
                                                                                kMostColumns);
  }
  int columns = kMostColumns;
  for (size_t stride = 1; columns > kLeastColumns; columns /= 2, stride *= 2) {
    size_t filled = 0, followed = 0;
    for (std::bitset<kMostColumns>& row : rows) {
      // Each bit stands for the `stride` finest columns from it on.
      filled += row.count();
      followed += (row & row >> stride).count();
      row |= row >> stride;
    }
    if (static_cast<double>(followed) >= 0.93 * static_cast<double>(filled)) break;
  }
  return columns;
}

// Groups the returns of one column after another into beams.
class ColumnBeams {
 public:
  explicit ColumnBeams(std::span<const Bearing> bearings) : bearings_(bearings) {}

  // Returns the nearest return of each beam, from the lowest. Beams are numbered from `first`.
  std::span<const uint32_t> Find(std::span<const uint32_t> returns, uint32_t first,
                                 uint32_t* beam_of) {
    if (returns.empty()) return {};
    if (returns.size() > keys_.size()) keys_.resize(returns.size()), rows_ = nearest_ = keys_;
    uint32_t *const keys = keys_.data(), *const rows = rows_.data(),
                    *const nearest = nearest_.data();
    uint32_t least = UINT32_MAX, most = 0;
    for (size_t k = 0; k < returns.size(); ++k) {
      rows[k] = static_cast<int32_t>((bearings_[returns[k]].elevation + 2) * kRowsPerRadian);
      least = std::min(least, rows[k]), most = std::max(most, rows[k]);
    }
    // Keys of 32 bits sort several times as fast as wider ones. A row gets what the index leaves.
    const auto index_bits = static_cast<int>(std::bit_width(returns.size()));
    const int dropped =
        std::max(0, static_cast<int>(std::bit_width(most - least)) + index_bits - 32);
    for (uint32_t k = 0; k < returns.size(); ++k)
      keys[k] = (rows[k] - least) >> dropped << index_bits | k;
    sorter_(keys, returns.size(), hwy::SortAscending());

    uint32_t count = 0, top_row = 0;
    uint64_t best = 0;  // A run's bits, which order as it does, and then its index.
    for (uint32_t place = 0; place < returns.size(); ++place) {
      const uint32_t k = keys[place] & ((1U << index_bits) - 1), row = rows[k];
      const uint32_t is_new = row > top_row ? 1 : 0;
      count += is_new;
      top_row += -is_new & (row + static_cast<uint32_t>(kSameRing * kRowsPerRadian) - top_row);
      best =
          std::min(best | -uint64_t{is_new},
                   uint64_t{std::bit_cast<uint32_t>(bearings_[returns[k]].run)} << 32 | returns[k]);
      nearest[count - 1] = static_cast<uint32_t>(best);
      rows[k] = count;
    }
    for (size_t k = 0; k < returns.size(); ++k) beam_of[returns[k]] = first + rows[k] - 1;
    return {nearest, count};
  }

 private:
  std::span<const Bearing> bearings_;
  hwy::Sorter sorter_;
  std::vector<uint32_t> keys_, rows_, nearest_;
};

}  // namespace

ScanImage::ScanImage(std::span<const Eigen::Vector3f> points, std::vector<uint32_t>& beam_of,
                     int given_columns) {
  std::vector<Bearing> bearings(points.size());
  const auto* xyz = reinterpret_cast<const float*>(points.data());
  for (size_t i = 0; i < points.size(); ++i)
    bearings[i] = Bearing::Of(xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]);
  starts_.assign((given_columns > 0 ? given_columns : CountColumns(bearings)) + 1, 0);
  columns_per_radian_ = 1 / column_angle();

  // Until its beam is known, each return's entry has its column.
  beam_of.resize(points.size());
  std::ranges::transform(bearings, beam_of.begin(),
                         [this](const Bearing& b) { return ColumnOf(b.azimuth); });
  std::vector<uint32_t> ends(columns()), by_column(points.size());
  for (const uint32_t column : beam_of) ++ends[column];
  std::exclusive_scan(ends.begin(), ends.end(), ends.begin(), 0);
  for (uint32_t i = 0; i < points.size(); ++i) by_column[ends[beam_of[i]]++] = i;

  beams_.reserve(points.size() * 3 / 5);
  ColumnBeams finder(bearings);
  for (uint32_t c = 0, first = 0; c < ends.size(); first = ends[c++]) {
    for (uint32_t k = ends[c]; k < ends[std::min<size_t>(c + 1, ends.size() - 1)]; ++k)
      __builtin_prefetch(&bearings[by_column[k]], 0, 2),
          __builtin_prefetch(&points[by_column[k]], 0, 2);
    for (const uint32_t i : finder.Find(std::span(by_column).subspan(first, ends[c] - first),
                                        starts_[c], beam_of.data()))
      beams_.push_back({bearings[i], points[i].x(), points[i].y()});
    starts_[c + 1] = static_cast<uint32_t>(beams_.size());
  }
  elevations_.assign(beams_.size() + size_t{kWindow} * columns(), INFINITY);
  for (int c = 0; c < columns(); ++c)
    std::ranges::transform(column(c), &elevations_[starts_[c] + kWindow * c], &Beam::elevation);
}

bool AreNextRings(std::span<const Beam> column, size_t i) {
  const auto gap = [column](size_t k) { return column[k + 1].elevation - column[k].elevation; };
  return gap(i) <=
         kUnevenRings * std::max(i > 0 ? gap(i - 1) : 0, i + 2 < column.size() ? gap(i + 1) : 0);
}

}  // namespace rvsm
