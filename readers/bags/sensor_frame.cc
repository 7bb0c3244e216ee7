#include "readers/bags/sensor_frame.h"

#include "absl/container/flat_hash_map.h"
#include "core/scan/scan_image.h"
#include "core/spec/quoted.h"
#include "readers/bags/ros_names.h"

namespace rvsm {
namespace {

constexpr double kSamePlaceM = 0.1;
constexpr size_t kMostPossibleSensors = 100;

using Frames = std::vector<std::string>;
using enum FrameRole;

bool HasRole(const std::string& frame, std::initializer_list<FrameRole> roles) {
  return std::ranges::count(roles, RoleOf(frame)) > 0;
}

Frames WithRole(Frames frames, std::initializer_list<FrameRole> roles) {
  std::erase_if(frames, [roles](const std::string& frame) { return !HasRole(frame, roles); });
  return frames;
}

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

// Whether it hangs on a fixed frame or a root by transforms that never change, and not on a body.
bool StandsStill(const FrameGraph& graph, const std::string& frame) {
  for (const std::string& one : graph.Ancestors(frame).value_or(Frames())) {
    if (RoleOf(one) == kFixed) return true;
    if (RoleOf(one) == kBody || graph.Varies(one)) return false;
  }
  return true;
}

// Whether it stays still while the sensor moves, as that of a SLAM system's registered clouds does.
bool IsFixedFrame(const FrameGraph& graph, const std::string& frame, const std::string& map_frame) {
  if (HasRole(frame, {kFixed, kBody})) return RoleOf(frame) == kFixed;
  const bool is_unknown = RoleOf(frame) == kUnknown;
  if (is_unknown && (frame == map_frame || graph.IsParentOfMover(frame))) return true;
  if (map_frame.empty() || !StandsStill(graph, frame)) return false;
  if (graph.IsParentOfMover(frame) && !graph.Moves(frame)) return true;
  const std::set<std::string> above = graph.WithAllAncestors({frame});
  return std::ranges::any_of(graph.Frames(), [&](const std::string& other) {
    return !above.contains(other) && !graph.WithAllAncestors({other}).contains(frame) &&
           !StandsStill(graph, other) && (is_unknown || HasRole(other, {kLidar, kDepthCamera}));
  });
}

// Those in the same tree as `frame`, but for itself.
Frames JoinedTo(const FrameGraph& graph, const std::string& frame, Frames frames) {
  const auto root_of = [&graph](const std::string& one) {
    return graph.Ancestors(one).value_or(Frames{one}).back();
  };
  std::erase_if(frames, [&, root = root_of(frame)](const std::string& one) {
    return one == frame || root_of(one) != root;
  });
  return frames;
}

// Each method gives a frame, or an error that says why there is none.
class SensorSearch {
 public:
  SensorSearch(const FrameGraph& graph, BagPoses& poses, const BagEntry& scan,
               std::span<const Eigen::Vector3d> points, const RecordingOptions& options)
      : graph_(graph),
        poses_(poses),
        scan_(scan),
        points_(points),
        warn_(options.cloud.warn),
        others_(JoinedTo(graph, scan.frame, PossibleSensorFrames(graph, options))) {}

  const Frames& others() const { return others_; }

  absl::StatusOr<std::string> Run(const std::string& topic) {
    const std::string& frame = scan_.frame;
    if (IsFixedFrame(graph_, frame, poses_.map_frame()))
      return Invalid("which does not move with their sensor");
    if (NamesMergedClouds(topic))
      return Invalid("and their topic's name says that they are merged");
    if (HasRole(frame, {kBody, kPart})) return OnBody();
    if (RoleOf(frame) == kUnknown) return InFrameOfUnknownName();
    // The clouds of several LiDARs may have been merged in the frame of one.
    return AreAllAt(WithRole(others_, {kLidar}), Eigen::Vector3d::Zero()) ? frame : Checked(frame);
  }

 private:
  absl::StatusOr<std::string> OnBody() {
    Frames sensors = WithRole(others_, {kLidar, kLaser, kDepthCamera});
    // What has an unknown name may be the real sensor, beside a plain camera or a flat laser.
    if (WithRole(sensors, {kLidar, kDepthCamera}).empty()) {
      for (const std::string& frame : WithRole(others_, {kUnknown})) {
        if (!graph_.WithAllAncestors({scan_.frame}).contains(frame)) sensors.push_back(frame);
      }
      if (WithRole(sensors, {kLaser}).empty()) {
        for (const std::string& camera : WithRole(others_, {kCamera})) sensors.push_back(camera);
      }
    }
    if (!sensors.empty()) return OneOf(sensors);
    if (IsNearGround(points_))
      return Invalid("whose origin is too low to be taken for their sensor");
    return OwnOrigin(true);
  }

  absl::StatusOr<std::string> InFrameOfUnknownName() {
    const Frames sensors = WithRole(others_, {kLidar, kLaser, kDepthCamera}),
                 mounted = graph_.MountedOn(scan_.frame);
    if (!WithRole(mounted, {kLidar}).empty() && IsNearGround(points_)) return OneOf(sensors);
    if (!AreAllAt(sensors, Eigen::Vector3d::Zero()))
      return Invalid("and the robot has sensors elsewhere");
    return OwnOrigin(!mounted.empty());
  }

  absl::StatusOr<std::string> OwnOrigin(bool in_doubt) {
    absl::StatusOr<std::string> frame = Checked(scan_.frame);
    if (frame.ok() && in_doubt)
      warn_(absl::StrCat(
          "the clouds are in frame ", Quoted(*frame),
          ", whose origin is taken for their sensor; if that is elsewhere, give --sensor-frame"));
    return frame;
  }

  absl::StatusOr<std::string> OneOf(const Frames& sensors) {
    const std::optional<Eigen::Vector3d> place = PlaceOf(sensors[0]);
    if (!place || !AreAllAt(sensors, *place))
      return Invalid("in which the sensor could be at several places");
    return Checked(sensors[0]);
  }

  absl::StatusOr<std::string> Checked(const std::string& sensor) {
    const std::optional<Eigen::Vector3d> place = PlaceOf(sensor);
    if (place && CouldBeSeenFrom(*place, points_)) return sensor;
    return Invalid("and do not look as if they were seen from ", Quoted(sensor));
  }

  bool AreAllAt(const Frames& frames, const Eigen::Vector3d& place) {
    return std::ranges::all_of(frames, [&](const std::string& frame) {
      const std::optional<Eigen::Vector3d> own = PlaceOf(frame);
      return own && (*own - place).norm() <= kSamePlaceM;
    });
  }

  // In the clouds' frame.
  std::optional<Eigen::Vector3d> PlaceOf(const std::string& frame) {
    const auto pose = poses_.Lookup(scan_.frame, frame, scan_).value_or(std::nullopt);
    return pose ? std::optional<Eigen::Vector3d>(pose->translation()) : std::nullopt;
  }

  const FrameGraph& graph_;
  BagPoses& poses_;
  const BagEntry& scan_;
  std::span<const Eigen::Vector3d> points_;
  const Warn& warn_;
  Frames others_;
};

}  // namespace

std::vector<std::string> PossibleSensorFrames(const FrameGraph& graph,
                                              const RecordingOptions& options) {
  if (options.sensor_frame == kNoField) return {};
  if (!options.sensor_frame.empty()) return {FrameName(options.sensor_frame)};
  Frames frames;
  for (const FrameRole role : {kLidar, kDepthCamera, kLaser, kCamera, kUnknown}) {
    for (const std::string& frame : WithRole(graph.Frames(), {role})) {
      if (frames.size() < kMostPossibleSensors &&
          !(graph.IsParentOfMover(frame) && !graph.Moves(frame)))
        frames.push_back(frame);
    }
  }
  return frames;
}

std::string FindSensorFrame(const FrameGraph& graph, BagPoses& poses, const std::string& topic,
                            const BagEntry& scan, std::span<const Eigen::Vector3d> points,
                            const RecordingOptions& options) {
  if (!options.sensor_frame.empty())
    return options.sensor_frame == kNoField ? "" : FrameName(options.sensor_frame);
  SensorSearch search(graph, poses, scan, points, options);
  const absl::StatusOr<std::string> found = search.Run(topic);
  if (!found.ok())
    options.cloud.warn(absl::StrCat(
        "the clouds are in frame ", Quoted(scan.frame), ", ", found.status().message(),
        ", so they mark nothing free; name the frame that they were seen from with --sensor-frame",
        search.others().empty() ? "" : ". The robot also has ", ListOfNames(search.others())));
  return found.value_or("");
}

}  // namespace rvsm
