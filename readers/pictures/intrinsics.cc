#include "readers/pictures/intrinsics.h"

#include "absl/strings/str_format.h"
#include "core/status_macros.h"

namespace rvsm {

absl::StatusOr<Camera> FitCamera(Camera camera, size_t width, size_t height, bool trust_size,
                                 const Warn& warn) {
  if (camera.width == 0 || camera.height == 0)
    camera.width = width, camera.height = height, trust_size = false;
  RVSM_RETURN_IF_ERROR(ValidateCamera(camera));
  const Camera fitted = camera.Resized(width, height);
  if (fitted != camera) {
    const std::string sizes =
        absl::StrCat("the pictures are ", width, " x ", height, ", but the intrinsics are for ",
                     camera.width, " x ", camera.height);
    if (std::abs(fitted.fx / camera.fx * camera.fy / fitted.fy - 1) > 0.01) return Invalid(sizes);
    warn(sizes + "; they are scaled to fit");
  }
  if (trust_size) return fitted;

  // A lens's centre is within a few percent of the middle. Each is 1 there.
  const double across = (2 * fitted.cx + 1) / static_cast<double>(width),
               down = (2 * fitted.cy + 1) / static_cast<double>(height);
  const double off = std::max(std::abs(across - 1), std::abs(down - 1));
  if (off <= 0.16) return fitted;
  const std::string centre = absl::StrFormat(
      "a picture is %d x %d, but the intrinsics put its centre at %g, %g, as if they were for "
      "about %.0f x %.0f",
      width, height, fitted.cx, fitted.cy, 2 * fitted.cx, 2 * fitted.cy);
  if (off > 1 || (std::min(std::abs(across - 1), std::abs(down - 1)) > 0.16 &&
                  std::abs(across / down - 1) < 0.15))
    return Invalid(centre);
  warn(centre);
  return fitted;
}

}  // namespace rvsm
