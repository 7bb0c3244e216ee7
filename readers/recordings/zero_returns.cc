#include "readers/recordings/zero_returns.h"

#include "absl/container/flat_hash_map.h"

namespace rvsm {
namespace {

// The places where many points lie to the last bit, and no other lies near, in a cloud that does
// not otherwise repeat its points. No surface is measured like that.
std::vector<Eigen::Vector3d> FindPiles(std::span<const Eigen::Vector3d> points) {
  constexpr size_t kLeastPile = 8, kLeastPlaces = 100, kMostPiles = 100;
  constexpr double kAloneM = 0.3;
  absl::flat_hash_map<std::array<double, 3>, size_t> counts(points.size());
  for (const Eigen::Vector3d& point : points) {
    if (point.allFinite()) ++counts[{point.x(), point.y(), point.z()}];
  }
  std::vector<Eigen::Vector3d> piles;
  size_t single = 0;
  for (const auto& [place, count] : counts) {
    single += count == 1 ? 1 : 0;
    if (count >= kLeastPile) piles.emplace_back(place.data());
  }
  if (single < std::max(kLeastPlaces, counts.size() * 9 / 10) || piles.size() > kMostPiles)
    return {};
  std::erase_if(piles, [points](const Eigen::Vector3d& pile) {
    return std::ranges::any_of(points, [&pile](const Eigen::Vector3d& point) {
      return point != pile && (point - pile).squaredNorm() < kAloneM * kAloneM;
    });
  });
  return piles;
}

}  // namespace

void DropZeroReturns(const PlacedCloud& cloud, std::span<Eigen::Vector3d> points) {
  std::vector<Eigen::Vector3d> places;
  if (!cloud.cloud_from_sensor) places = FindPiles(points);
  const bool zero_is_sensor =
      cloud.cloud_from_sensor && cloud.cloud_from_sensor->translation().isZero(0);
  // In the map's frame, one point at zero is taken to be meant.
  if (!zero_is_sensor && (cloud.has_many_zeros || cloud.map_from_cloud))
    places.emplace_back(0, 0, 0);
  for (Eigen::Vector3d& point : points) {
    if (std::ranges::count(places, point) > 0) point.setConstant(NAN);
  }
}

}  // namespace rvsm
