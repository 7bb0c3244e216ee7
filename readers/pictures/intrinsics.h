// A camera's calibration, and whether it belongs to the pictures that come with it.
#ifndef RVSM_READERS_PICTURES_INTRINSICS_H_
#define RVSM_READERS_PICTURES_INTRINSICS_H_

#include "readers/clouds/cloud.h"
#include "rvsm/camera.h"

namespace rvsm {

// The camera for pictures of this size. One that states another size is scaled, if the shape is the
// same. One that states none, or that may state it wrongly, is judged by where its centre lies.
absl::StatusOr<Camera> FitCamera(Camera camera, size_t width, size_t height, bool trust_size,
                                 const Warn& warn);

}  // namespace rvsm

#endif  // RVSM_READERS_PICTURES_INTRINSICS_H_
