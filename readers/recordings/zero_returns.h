// Drivers report a ray without a return as 0, 0, 0. That may have been moved to another frame with
// the other points, or have stayed as it is.
#ifndef RVSM_READERS_RECORDINGS_ZERO_RETURNS_H_
#define RVSM_READERS_RECORDINGS_ZERO_RETURNS_H_

#include "readers/recordings/scans.h"

namespace rvsm {

// Makes NaN of those among some of the cloud's points. It leaves the ones at a known sensor, which
// a map drops itself.
void DropZeroReturns(const PlacedCloud& cloud, std::span<Eigen::Vector3d> points);

}  // namespace rvsm

#endif  // RVSM_READERS_RECORDINGS_ZERO_RETURNS_H_
