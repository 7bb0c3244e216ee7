#include "core/submap/submap_codec.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/bytes.h"

namespace rvsm {
namespace {

// The shapes that encoding 1 implies. They never change: a model with others lists them.
constexpr KernelShapes kImpliedShapes = {
    {{0.44F, 0.44F}, {1.0F, 1.0F}, {0.6F, 0.12F}, {2.3F, 0.23F}, {0.11F, 0.72F}}};
constexpr uint8_t kWithImpliedShapes = 1, kWithListedShapes = 2;
static_assert(kWithListedShapes == kNewestSubmapEncoding);
constexpr float kLeastReach = 0.01F, kGreatestReach = 100;  // Of a listed shape, in tile lengths.

constexpr float kWeightSteps = 512;
constexpr float kStepsPerOctave = 16, kLeastOctave = -11;  // Of a standard deviation.
constexpr float kDirectionSteps = 7;

uint8_t Round(float value, float low, float high) {
  return static_cast<uint8_t>(std::lround(std::clamp(value, low, high) - low));
}

// Each row of the covariance root is stored as its length, which is the weight's standard
// deviation, and its direction. Whatever the rounding, L L' is then still a covariance.
void AppendCovariance(const ClassModel& model, std::string& out) {
  std::vector<uint8_t> nibbles;
  const float* row = model.covariance_root.data();
  for (size_t i = 0; i < model.weights.size(); row += ++i) {
    float squared = 1e-12F;
    for (size_t j = 0; j <= i; ++j) squared += row[j] * row[j];
    AppendFixed(out, Round((0.5F * std::log2(squared) - kLeastOctave) * kStepsPerOctave, 0, 255));
    const float scale = kDirectionSteps / std::sqrt(squared);
    for (size_t j = 0; j < i; ++j) {
      nibbles.push_back(Round(row[j] * scale, -kDirectionSteps, kDirectionSteps));
    }
  }
  nibbles.push_back(0);
  for (size_t i = 0; i + 1 < nibbles.size(); i += 2) {
    out.push_back(static_cast<char>(nibbles[i] | nibbles[i + 1] << 4));
  }
}

std::vector<float> ReadCovariance(ByteReader& in, size_t size) {
  std::vector<float> deviations(size), root(size * (size + 1) / 2);
  for (float& deviation : deviations) {
    deviation = std::exp2(static_cast<float>(in.Fixed<uint8_t>()) / kStepsPerOctave + kLeastOctave);
  }
  uint8_t byte = 0;
  size_t nibble = 0;
  float* row = root.data();
  for (size_t i = 0; i < size; row += ++i) {
    float squared = 0;
    for (size_t j = 0; j < i; ++j) {
      byte = nibble++ % 2 == 0 ? in.Fixed<uint8_t>() : byte >> 4;
      row[j] = static_cast<float>(byte & 15) / kDirectionSteps - 1;
      squared += row[j] * row[j];
    }
    row[i] = std::sqrt(std::max(0.0F, 1 - squared));
    const float scale = deviations[i] / std::sqrt(std::max(1.0F, squared));
    for (size_t j = 0; j <= i; ++j) row[j] *= scale;
  }
  return root;
}

void AppendClass(const ClassModel& model, std::string& out) {
  AppendFixed(out, model.class_index);
  AppendFixed(out, static_cast<uint8_t>(model.vectors.size()));
  for (const Anchor& anchor : model.vectors) {
    for (int axis = 0; axis < 3; ++axis) {
      out.push_back(static_cast<char>(anchor.steps[axis] | (anchor.shape >> axis & 1) << 7));
    }
  }
  for (const float weight : model.weights) {
    AppendFixed(out, static_cast<int16_t>(
                         std::lround(std::clamp(weight * kWeightSteps, -32767.0F, 32767.0F))));
  }
  AppendCovariance(model, out);
}

bool ReadClass(ByteReader& in, ClassModel& model) {
  model.class_index = in.Fixed<uint8_t>();
  const size_t count = in.Fixed<uint8_t>();
  if (count > kMaxClassVectors) return false;
  model.vectors.resize(count);
  for (Anchor& anchor : model.vectors) {
    for (int axis = 0; axis < 3; ++axis) {
      const auto byte = in.Fixed<uint8_t>();
      anchor.steps[axis] = byte & 0x7F;
      anchor.shape |= (byte >> 7) << axis;
    }
    if (anchor.shape >= kKernelShapes.size()) return false;
  }
  model.weights.resize(count + 1);
  for (float& weight : model.weights)
    weight = static_cast<float>(in.Fixed<int16_t>()) / kWeightSteps;
  model.covariance_root = ReadCovariance(in, count + 1);
  return true;
}

}  // namespace

std::string EncodeSubmap(const SubmapModel& model) {
  std::string out;
  const bool implied = model.shapes == kImpliedShapes;
  AppendFixed(out, implied ? kWithImpliedShapes : kWithListedShapes);
  if (!implied) AppendFixed(out, model.shapes);
  AppendFixed(out, model.newest_time_ns);
  for (size_t first = 0; first < model.support.blocks.size(); first += 8) {
    uint8_t byte = 0;
    for (size_t bit = 0; bit < 8; ++bit) byte |= model.support.blocks[first + bit] ? 1 << bit : 0;
    AppendFixed(out, byte);
  }
  AppendFixed(out, static_cast<uint8_t>(model.classes.size()));
  for (const ClassModel& one : model.classes) AppendClass(one, out);
  return out;
}

absl::StatusOr<SubmapModel> DecodeSubmap(std::string_view bytes, size_t class_count) {
  const auto damaged = [] { return absl::DataLossError("damaged submap"); };
  ByteReader in(bytes);
  const auto encoding = in.Fixed<uint8_t>();
  if (encoding != kWithImpliedShapes && encoding != kWithListedShapes) return damaged();
  SubmapModel model;
  model.shapes = encoding == kWithImpliedShapes ? kImpliedShapes : in.Fixed<KernelShapes>();
  for (const auto& [width, height] : model.shapes) {
    for (const float reach : {width, height}) {
      if (!(reach >= kLeastReach && reach <= kGreatestReach)) return damaged();
    }
  }
  model.newest_time_ns = in.Fixed<int64_t>();
  for (size_t first = 0; first < model.support.blocks.size(); first += 8) {
    const auto byte = in.Fixed<uint8_t>();
    for (size_t bit = 0; bit < 8; ++bit) model.support.blocks[first + bit] = (byte >> bit & 1) != 0;
  }
  const size_t count = in.Fixed<uint8_t>();
  if (count == 0 || count > kMaxSubmapClasses) return damaged();
  model.classes.resize(count);
  int previous = -1;
  for (ClassModel& one : model.classes) {
    if (!ReadClass(in, one) || one.class_index <= previous || one.class_index >= class_count) {
      return damaged();
    }
    previous = one.class_index;
  }
  if (!in.finished()) return damaged();
  return model;
}

}  // namespace rvsm
