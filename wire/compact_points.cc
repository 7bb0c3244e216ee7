#include "wire/compact_points.h"

#include <zstd.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <memory>

#include "core/binning/batch_checks.h"
#include "core/bytes.h"
#include "core/space/tile.h"
#include "files/fingerprint.h"
#include "rvsm/limits.h"
#include "wire/arrays.h"

namespace rvsm {
namespace {

constexpr int64_t kMaxSteps = 1 << 30;
constexpr size_t kMaxCompactProbabilities = kMaxMessageBytes / sizeof(float);
constexpr size_t kMaxVarintBytes = 5;

using ShapeBytes = std::array<char, sizeof(LooseShape)>;

struct RoundedPoint {
  std::array<int32_t, 3> steps;
  uint32_t index;  // In the batch.
};

std::vector<RoundedPoint> RoundPoints(const Batch& batch, double step_m) {
  std::vector<RoundedPoint> rounded;
  rounded.reserve(batch.points.size());
  for (uint32_t i = 0; i < batch.points.size(); ++i) {
    const Eigen::Array3d steps = batch.points[i].cast<double>().array() / step_m;
    if (!(steps.abs() <= kMaxSteps).all()) continue;
    const auto along = [&](int axis) { return static_cast<int32_t>(std::lrint(steps[axis])); };
    rounded.push_back({{along(0), along(1), along(2)}, i});
  }
  return rounded;
}

// A scan that runs along its beams is smallest as it is. In any other order, most points are far
// from the one before.
bool IsScattered(const std::vector<RoundedPoint>& points) {
  size_t jumps = 0;
  for (size_t i = 1; i < points.size(); ++i) {
    int64_t distance = 0;
    for (int axis = 0; axis < 3; ++axis)
      distance += std::abs(int64_t{points[i].steps[axis]} - points[i - 1].steps[axis]);
    jumps += distance > 24 ? 1 : 0;
  }
  return jumps > points.size() / 3;
}

std::vector<RoundedPoint> InMortonOrder(const std::vector<RoundedPoint>& points) {
  std::vector<std::pair<uint64_t, uint32_t>> codes(points.size());
  for (uint32_t i = 0; i < points.size(); ++i) {
    codes[i].second = i;
    for (int axis = 0; axis < 3; ++axis) {
      const uint32_t bits = points[i].steps[axis] + (1 << 19);
      codes[i].first |= (uint64_t{SpreadBits(bits >> 10 & 1023)} << 30 | SpreadBits(bits & 1023))
                        << axis;
    }
  }
  std::sort(codes.begin(), codes.end());
  std::vector<RoundedPoint> sorted;
  sorted.reserve(points.size());
  for (const auto& [code, i] : codes) sorted.push_back(points[i]);
  return sorted;
}

absl::Status AppendShares(std::span<const float> shares, size_t width, float rounding,
                          const std::vector<RoundedPoint>& points, std::string& out) {
  if (shares.empty()) return absl::OkStatus();
  for (const RoundedPoint& point : points) {
    for (const float share : shares.subspan(point.index * width, width)) {
      if (!(share >= 0 && share <= 1.02F))
        return Invalid("point ", point.index, " has a confidence or probability outside 0 to 1");
      out.push_back(static_cast<char>(std::min(255, static_cast<int>(share * 255 + rounding))));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> CompressColumns(const Batch& batch, size_t classes,
                                            const std::vector<RoundedPoint>& points) {
  std::string columns;
  columns.reserve(points.size() * (6 + classes));
  for (int axis = 0; axis < 3; ++axis) {
    int64_t previous = 0;
    for (const RoundedPoint& point : points) {
      const int64_t step = point.steps[axis] - std::exchange(previous, point.steps[axis]);
      AppendVarint(columns, step >= 0 ? 2 * step : -2 * step - 1);
    }
  }
  if (classes == 0) {
    for (const RoundedPoint& point : points) AppendVarint(columns, batch.labels[point.index]);
  }
  RVSM_RETURN_IF_ERROR(AppendShares(batch.confidences, 1, 0.5F, points, columns));
  // Rounded down, so that a row still sums to at most 1.
  RVSM_RETURN_IF_ERROR(AppendShares(batch.probabilities, classes, 0.001F, points, columns));
  for (size_t field = 0; batch.thinned && field < sizeof(LooseShape); ++field) {
    for (const LooseShape& shape : batch.thinned->loose)
      columns += std::bit_cast<ShapeBytes>(shape)[field];
  }
  std::string frame(ZSTD_compressBound(columns.size()), '\0');
  const size_t size = ZSTD_compress(frame.data(), frame.size(), columns.data(), columns.size(), 1);
  if (ZSTD_isError(size) != 0) return absl::InternalError(ZSTD_getErrorName(size));
  return frame.substr(0, size);
}

absl::Status ValidateCompactSize(uint64_t points, uint64_t classes) {
  if (points > kMaxBatchPoints)
    return Invalid(points, " points in one batch; the limit is ", kMaxBatchPoints);
  if (classes <= kMaxClasses && points * classes <= kMaxCompactProbabilities)
    return absl::OkStatus();
  return Invalid(points, " points with ", classes, " probabilities each; the limits are ",
                 kMaxClasses, " a point and ", kMaxCompactProbabilities, " a batch");
}

void ReadShares(std::string_view bytes, size_t size, std::vector<float>& out) {
  out.assign(size, 0);
  for (size_t i = 0; i < bytes.size(); ++i)
    out[i] = static_cast<float>(static_cast<uint8_t>(bytes[i])) / 255;
}

// Not inlined, and on a copy of the reader, so that the loop's state stays in registers.
[[gnu::noinline]] bool ReadAxis(ByteReader& reader, double step_m, int axis,
                                std::span<Eigen::Vector3f> points) {
  ByteReader in = reader;
  int64_t steps = 0;
  for (Eigen::Vector3f& point : points) {
    const uint64_t zigzag = in.Varint();
    if (zigzag > 4 * kMaxSteps) return false;
    steps += static_cast<int64_t>(zigzag >> 1) ^ -static_cast<int64_t>(zigzag & 1);
    if (std::abs(steps) > kMaxSteps) return false;
    point[axis] = static_cast<float>(static_cast<double>(steps) * step_m);
  }
  reader = in;
  return true;
}

[[gnu::noinline]] bool ReadLabels(ByteReader& reader, std::span<uint32_t> labels) {
  ByteReader in = reader;
  for (uint32_t& label : labels) {
    const uint64_t value = in.Varint();
    if (value > UINT32_MAX) return false;
    label = static_cast<uint32_t>(value);
  }
  reader = in;
  return true;
}

bool ReadColumns(const v1::CompactPoints& compact, ByteReader in, BatchArrays& out) {
  const size_t count = compact.count(), all = count + compact.non_finite();
  const size_t classes = compact.probabilities_per_point();
  if (in.remaining() < 4 * count) return false;
  out.points.resize(all);
  std::ranges::fill(std::span(out.points).subspan(count), Eigen::Vector3f::Constant(NAN));
  for (int axis = 0; axis < 3; ++axis) {
    if (!ReadAxis(in, compact.step_m(), axis, {out.points.data(), count})) return false;
  }
  out.labels.assign(classes == 0 ? all : 0, 0);
  if (classes == 0 && !ReadLabels(in, {out.labels.data(), count})) return false;
  const size_t confidences = compact.has_confidences() ? 1 : 0;
  ReadShares(in.Bytes(count * confidences), all * confidences, out.confidences);
  ReadShares(in.Bytes(count * classes), all * classes, out.probabilities);
  out.map_points.clear();
  const size_t loose = compact.thinned().loose();
  const std::string_view planes = in.Bytes(loose * sizeof(LooseShape));
  if (in.failed() || (compact.has_thinned() && all != count)) return false;
  out.loose.resize(loose);
  for (size_t i = 0; i < loose; ++i) {
    ShapeBytes bytes;
    for (size_t field = 0; field < bytes.size(); ++field) bytes[field] = planes[field * loose + i];
    out.loose[i] = std::bit_cast<LooseShape>(bytes);
  }
  return in.finished();
}

}  // namespace

absl::Status ValidateCompactStep(double step_m) {
  if (step_m >= 1e-4 && step_m <= 1) return absl::OkStatus();
  return Invalid("the compact step is ", step_m, " m; it must be from 0.0001 to 1");
}

absl::Status Compact(const Batch& batch, double step_m, v1::CompactPoints& out) {
  RVSM_RETURN_IF_ERROR(ValidateCompactStep(step_m));
  const size_t classes = batch.probabilities.size() / std::max<size_t>(batch.size(), 1);
  RVSM_RETURN_IF_ERROR(ValidateBatch(batch, classes));
  RVSM_RETURN_IF_ERROR(ValidateCompactSize(batch.size(), classes));
  const std::vector<RoundedPoint> points = RoundPoints(batch, step_m);
  RVSM_ASSIGN_OR_RETURN(*out.mutable_columns(), CompressColumns(batch, classes, points));
  if (batch.thinned) {
    if (points.size() != batch.size()) return Invalid("a thinned scan has only finite points");
    v1::Thinned& thinned = *out.mutable_thinned();
    thinned.set_image_columns(batch.thinned->image_columns);
    ToProto(Eigen::Vector3d(batch.thinned->floor.cast<double>()), *thinned.mutable_floor());
    thinned.set_loose(batch.thinned->loose.size());
  } else if (IsScattered(points)) {
    RVSM_ASSIGN_OR_RETURN(std::string sorted,
                          CompressColumns(batch, classes, InMortonOrder(points)));
    if (sorted.size() < out.columns().size()) out.set_columns(std::move(sorted));
  }
  PackPose(batch.map_from_sensor, *out.mutable_map_from_sensor());
  out.set_step_m(step_m);
  out.set_count(points.size());
  out.set_has_confidences(!batch.confidences.empty());
  out.set_probabilities_per_point(classes);
  out.set_non_finite(batch.points.size() - points.size());
  out.set_plain_fingerprint(Fingerprint(batch));
  return absl::OkStatus();
}

absl::Status Expand(const v1::CompactPoints& compact, BatchArrays& out) {
  RVSM_RETURN_IF_ERROR(ValidateCompactStep(compact.step_m()));
  RVSM_RETURN_IF_ERROR(ValidateCompactSize(uint64_t{compact.count()} + compact.non_finite(),
                                           compact.probabilities_per_point()));
  const size_t most = compact.count() *
                      (4 * kMaxVarintBytes + 1 + (compact.has_thinned() ? sizeof(LooseShape) : 0) +
                       compact.probabilities_per_point());
  const auto columns = std::make_unique_for_overwrite<char[]>(most);
  const size_t size =
      ZSTD_decompress(columns.get(), most, compact.columns().data(), compact.columns().size());
  if (ZSTD_isError(size) != 0) {
    return Invalid("the compact columns are not a Zstandard frame of ", compact.count(),
                   " points: ", ZSTD_getErrorName(size));
  }
  if (ReadColumns(compact, ByteReader({columns.get(), size}), out)) return absl::OkStatus();
  return Invalid("the compact columns do not hold exactly ", compact.count(), " points in range");
}

}  // namespace rvsm
