#include "core/scan/scan_image.h"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
#include <bitset>

namespace rvsm {
namespace {

constexpr int kMostColumns = 1024, kLeastColumns = 64;
constexpr float kDegree = kPi / 180;
constexpr float kSameRing = 0.12F * kDegree;  // Returns this close in elevation share a beam.
constexpr float kUnevenRings = 1.7F;
constexpr int kPointBits = 24, kElevationBits = 24;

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

}  // namespace

ScanImage::ScanImage(std::span<const Eigen::Vector3f> points, std::vector<uint32_t>& beam_of,
                     int given_columns) {
  std::vector<Bearing> bearings(points.size());
  std::ranges::transform(points, bearings.begin(), Bearing::Of);
  starts_.assign((given_columns > 0 ? given_columns : CountColumns(bearings)) + 1, 0);
  columns_per_radian_ = 1 / column_angle();

  std::vector<uint64_t> order(points.size());
  for (size_t i = 0; i < order.size(); ++i) {
    const auto row = static_cast<uint64_t>((bearings[i].elevation + 2) * (1 << kElevationBits) / 4);
    const uint64_t column = ColumnOf(bearings[i].azimuth);
    order[i] = (column << kElevationBits | row) << kPointBits | i;
  }
  hwy::Sorter()(order.data(), order.size(), hwy::SortAscending());

  beam_of.resize(points.size());
  beams_.reserve(points.size() * 3 / 5);
  uint64_t last_column = kMostColumns;
  float lowest = 0;  // Of the last beam's returns.
  for (size_t k = 0; k < order.size(); ++k) {
    const uint64_t key = order[k],
                   soon = order[std::min(k + 16, order.size() - 1)] & ((1 << kPointBits) - 1);
    __builtin_prefetch(&bearings[soon]), __builtin_prefetch(&points[soon]);
    const uint64_t i = key & ((1 << kPointBits) - 1), column = key >> (kPointBits + kElevationBits);
    const Beam beam{bearings[i], points[i].x(), points[i].y()};
    if (column != last_column || beam.elevation > lowest + kSameRing) {
      beams_.push_back(beam);
      ++starts_[column + 1];
      last_column = column, lowest = beam.elevation;
    } else if (beam.run < beams_.back().run) {
      beams_.back() = beam;
    }
    beam_of[i] = static_cast<uint32_t>(beams_.size() - 1);
  }
  for (size_t c = 1; c < starts_.size(); ++c) starts_[c] += starts_[c - 1];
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
