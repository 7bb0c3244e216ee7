#include "readers/bags/sensor_frame.h"

#include "absl/container/flat_hash_map.h"
#include "core/scan/scan_image.h"
#include "core/spec/quoted.h"
#include "readers/bags/ros_names.h"

namespace rvsm {
namespace {

constexpr double kSamePlaceM = 0.1;
constexpr size_t kMostPossibleSensors = 32;

bool NamesSensor(const std::string& frame) { return NamesLidar(frame) || NamesCamera(frame); }

// A sensor sees no point behind another. From elsewhere, many are.
bool CouldBeSeenFrom(const Eigen::Vector3d& sensor, std::span<const Eigen::Vector3d> points) {
  constexpr float kDirectionRad = 0.3F * kPi / 180;
  constexpr double kMostHidden = 0.12;  // Edges and leaves make up some.
  absl::flat_hash_map<std::pair<int, int>, std::vector<float>> ranges;
  double total = 0, hidden = 0;
  for (const Eigen::Vector3d& point : points) {
    const double range = (point - sensor).norm();
    if (!(range > kSamePlaceM && range < 1e4) || point.isZero(0)) continue;
    const Bearing bearing = Bearing::Of((point - sensor).cast<float>());
    ranges[{std::floor(bearing.azimuth / kDirectionRad),
            std::floor(bearing.elevation / kDirectionRad)}]
        .push_back(bearing.range());
    ++total;
  }
  for (const auto& [direction, along] : ranges) {
    const float behind = 1.25F * std::ranges::min(along) + 0.5F;
    for (const float range : along) hidden += range > behind ? 1 : 0;
  }
  return hidden <= kMostHidden * total;
}

// A body's frame has z up. Where its origin is near the ground, the sensor is likely higher.
bool IsNearGround(std::span<const Eigen::Vector3d> points) {
  constexpr double kLowM = 0.8, kNearM = 15;
  double near = 0, below = 0;
  for (const Eigen::Vector3d& point : points) {
    if (!(point.norm() < kNearM)) continue;
    ++near, below += point.z() < -kLowM ? 1 : 0;
  }
  return below <= 0.2 * near;
}

// LiDARs and depth cameras, or else any cameras.
std::vector<std::string> RangeSensorsAmong(std::vector<std::string> frames) {
  std::erase_if(frames, [](const std::string& frame) {
    return !NamesSensor(frame) || NamesFixedFrame(frame);
  });
  const auto measures = [](const std::string& frame) {
    return NamesLidar(frame) || NamesDepthCamera(frame);
  };
  if (std::ranges::any_of(frames, measures)) std::erase_if(frames, std::not_fn(measures));
  return frames;
}

// The one place that all these frames have. Nothing if there are several.
absl::StatusOr<std::optional<Eigen::Vector3d>> OnePlaceOf(const std::vector<std::string>& frames,
                                                          BagPoses& poses, const BagEntry& scan) {
  std::optional<Eigen::Vector3d> place;
  for (const std::string& frame : frames) {
    RVSM_ASSIGN_OR_RETURN(const auto pose, poses.Lookup(scan.frame, frame, scan));
    if (!pose || (place && (pose->translation() - *place).norm() > kSamePlaceM))
      return std::nullopt;
    place = pose->translation();
  }
  return place;
}

// Those in the same tree as `frame`.
std::vector<std::string> JoinedTo(const FrameGraph& graph, const std::string& frame,
                                  std::vector<std::string> frames) {
  const auto root_of = [&graph](const std::string& one) {
    return graph.Ancestors(one).value_or(std::vector{one}).back();
  };
  std::erase_if(
      frames, [&, root = root_of(frame)](const std::string& one) { return root_of(one) != root; });
  return frames;
}

}  // namespace

std::vector<std::string> PossibleSensorFrames(const FrameGraph& graph,
                                              const RecordingOptions& options) {
  if (!options.sensor_frame.empty() && options.sensor_frame != kNoField)
    return {FrameName(options.sensor_frame)};
  std::vector<std::string> frames = graph.Frames();
  std::erase_if(frames, [&graph](const std::string& frame) {
    return NamesFixedFrame(frame) || (graph.IsParentOfMover(frame) && !graph.Moves(frame));
  });
  if (std::vector<std::string> sensors = RangeSensorsAmong(frames); !sensors.empty())
    frames = std::move(sensors);
  frames.resize(std::min(frames.size(), kMostPossibleSensors));
  return frames;
}

bool IsFixedFrame(const FrameGraph& graph, const std::string& frame, const std::string& map_frame) {
  if (NamesFixedFrame(frame)) return true;
  if (NamesSensor(frame)) return graph.IsParentOfMover(frame) && !graph.Moves(frame);
  if (NamesBodyFrame(frame)) return false;
  return frame == map_frame || graph.IsParentOfMover(frame) ||
         (!map_frame.empty() && graph.AnyMoves() && !graph.Moves(frame));
}

absl::StatusOr<SensorFrame> FindSensorFrame(const FrameGraph& graph, BagPoses& poses,
                                            const BagEntry& scan,
                                            std::span<const Eigen::Vector3d> points,
                                            const RecordingOptions& options) {
  const std::string& frame = scan.frame;
  const SensorFrame unknown{"", JoinedTo(graph, frame, PossibleSensorFrames(graph, options))};
  if (options.sensor_frame == kNoField) return unknown;
  if (!options.sensor_frame.empty()) return SensorFrame{FrameName(options.sensor_frame)};
  const auto give_up = [&](const std::string& cause) {
    options.cloud.warn(absl::StrCat(
        "the clouds are in frame ", Quoted(frame), ", ", cause,
        ", so they mark nothing free; name the frame that they were seen from with --sensor-frame",
        unknown.possible.empty() ? "" : ", such as ", ListOfNames(unknown.possible)));
    return unknown;
  };
  if (IsFixedFrame(graph, frame, poses.map_frame()))
    return give_up("which does not move with their sensor");
  if (NamesSensor(frame)) return SensorFrame{frame};

  const std::vector<std::string> mounted = graph.MountedOn(frame);
  const bool is_body = NamesBodyFrame(frame);
  std::vector<std::string> sensors =
      RangeSensorsAmong(is_body ? JoinedTo(graph, frame, graph.Frames()) : mounted);
  if (sensors.empty() && mounted.size() == 1 && is_body &&
      mounted[0].find("imu") == std::string::npos && !NamesBodyFrame(mounted[0]))
    sensors = mounted;
  if (sensors.empty()) {
    if ((is_body && IsNearGround(points)) || !CouldBeSeenFrom(Eigen::Vector3d::Zero(), points))
      return give_up("whose origin does not look like their sensor");
    if (is_body || !mounted.empty())
      options.cloud.warn(absl::StrCat("the clouds are in frame ", Quoted(frame),
                                      ", whose origin is taken for their sensor; if that is "
                                      "elsewhere, give --sensor-frame"));
    return SensorFrame{frame};
  }
  if (sensors.size() > kMostPossibleSensors) return give_up("which carries several sensors");
  const auto place = OnePlaceOf(sensors, poses, scan);
  if (!place.ok() || !*place ||
      (!is_body && !IsNearGround(points) && (*place)->norm() > kSamePlaceM))
    return give_up("in which the sensor could be at several places");
  if (!CouldBeSeenFrom(**place, points))
    return give_up("and do not look as if seen from " + Quoted(sensors[0]));
  return SensorFrame{sensors[0]};
}

}  // namespace rvsm
