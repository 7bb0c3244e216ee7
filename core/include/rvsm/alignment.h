// Finding where some surfaces lie in a map. docs/merging.md shows it in use.
#ifndef RVSM_ALIGNMENT_H_
#define RVSM_ALIGNMENT_H_

#include <Eigen/Geometry>
#include <cstdint>
#include <vector>

namespace rvsm {

struct AlignQuery {
  std::vector<Eigen::Vector3d> points;  // On the surfaces, in a frame of their own with z up.
  std::vector<uint8_t> classes;         // The map's index or kNoClass for each, or else empty.
  // Up to about 2 m and 10 degrees off, where the points overlap the map.
  Eigen::Isometry3d guess = Eigen::Isometry3d::Identity();
};

struct Alignment {
  Eigen::Isometry3d map_from_points = Eigen::Isometry3d::Identity();
  double overlap = 0;  // The share of the points that are in tiles where the map has points.
  // Of the points where the map knows what is there, the share that lie on its surfaces. Those on
  // level surfaces are left out, since any two floors fit.
  double fit = 0;
  double residual_m = 0;  // The root mean square distance of the points that fit from the surfaces.
  double offset_m = 0;    // Likewise, how far those points are from where the guess put them.
};

}  // namespace rvsm

#endif  // RVSM_ALIGNMENT_H_
