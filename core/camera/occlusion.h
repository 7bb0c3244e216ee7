// Finds the points of a scan that its other points hide from a camera.
#ifndef RVSM_CORE_CAMERA_OCCLUSION_H_
#define RVSM_CORE_CAMERA_OCCLUSION_H_

#include <Eigen/Core>
#include <span>
#include <vector>

namespace rvsm {

// The points are relative to the camera, which looks along x or so, and a LiDAR's rings run around
// z. A surface is taken to fill the gaps of up to 3 degrees between its points, and to reach one
// such gap beyond them. So in doubt a point is hidden.
std::vector<bool> HiddenPoints(std::span<const Eigen::Vector3f> points);

}  // namespace rvsm

#endif  // RVSM_CORE_CAMERA_OCCLUSION_H_
