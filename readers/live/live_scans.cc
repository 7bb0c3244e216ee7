#include "readers/live/live_scans.h"

namespace rvsm {
namespace {

constexpr int kMostWaiting = 32;  // Scans of one topic.
constexpr std::chrono::milliseconds kPause(10);
constexpr std::chrono::seconds kSensorsHold(5);

auto OnTopicOf(const LiveMessage& message) {
  return
      [topic = message.channel.topic](const auto& one) { return one.scan->channel.topic == topic; };
}

}  // namespace

LiveScans::LiveScans(RecordingOptions options, const std::string& base_frame,
                     std::map<std::string, std::string> sensor_frames,
                     std::chrono::duration<double> patience)
    : options_(std::move(options)),
      sensor_frames_(std::move(sensor_frames)),
      patience_(std::chrono::duration_cast<Clock::duration>(patience)) {
  // Without a file of poses, this only adds the frame to those that can be looked up.
  options_.pose_frame = FrameName(base_frame);
  options_.map_frame = FrameName(options_.map_frame);
}

void LiveScans::Add(const std::string& topic, const std::string& type, std::string data,
                    int64_t now_ns) {
  const auto message =
      std::make_shared<LiveMessage>(LiveMessage{{topic, "cdr", type}, std::move(data), now_ns});
  const bool has_poses = type.ends_with("/TFMessage") || type.ends_with("/Odometry");
  if (auto in = CdrReader::Open(message->data); in.ok() && !has_poses)
    message->header = in->Header();
  if (message->header.stamp_ns == 0) message->header.stamp_ns = now_ns;
  if (type.ends_with("/PointCloud2")) {
    const absl::StatusOr<RosCloud> cloud = ParseRosCloud(message->data);
    if (cloud.ok() && (cloud->grid.width == 0 || cloud->grid.height == 0)) return;
  }
  absl::Status fault;
  {
    const std::lock_guard lock(mutex_);
    if (has_poses) {
      fault = AddTransforms(*message);
    } else if (type.ends_with("/CameraInfo")) {
      pictures_.AddCameraInfo(message);
    } else if (std::ranges::count(options_.label_topics, topic) > 0) {
      pictures_.AddLabels(message);
    } else {
      Enqueue(message);
    }
    if (!queue_.empty()) added_.notify_one();
  }
  if (!fault.ok()) options_.cloud.warn(absl::StrCat(topic, ": ", fault.message()));
}

absl::Status LiveScans::AddTransforms(const LiveMessage& message) {
  using enum RecentTransforms::From;
  if (message.channel.type.ends_with("/Odometry")) {
    RVSM_ASSIGN_OR_RETURN(RosTransform transform, ParseRosOdometry(message.data));
    if (transform.child.empty()) transform.child = options_.pose_frame;
    return transforms_.Add(transform, kOdometry, message.now_ns);
  }
  RVSM_ASSIGN_OR_RETURN(const auto transforms, ParseRosTransforms(message.data));
  const auto from = message.channel.topic.ends_with("_static") ? kStatic : kTf;
  absl::Status status;
  for (const RosTransform& one : transforms)
    status.Update(transforms_.Add(one, from, message.now_ns));
  return status;
}

void LiveScans::Enqueue(SharedMessage scan) {
  ++counts_.received;
  if (std::ranges::count_if(queue_, OnTopicOf(*scan)) >= kMostWaiting) {
    const auto oldest = std::ranges::find_if(queue_, OnTopicOf(*scan));
    CountDropped(oldest->failure);
    queue_.erase(oldest);
  }
  queue_.push_back({std::move(scan)});
}

void LiveScans::CountDropped(const absl::Status& failure) {
  ++(failure.ok() ? counts_.overtaken : counts_.unusable);
  if (!failure.ok()) counts_.problem = std::string(failure.message());
}

bool LiveScans::IsReady(const LiveMessage& scan) const {
  const std::string top = options_.map_frame.empty() ? "map" : options_.map_frame;
  return IsOverdue(scan) ||
         (transforms_.Reach(scan.header.frame, top, scan.header.stamp_ns) && pictures_.Reach(scan));
}

std::optional<LiveScans::Waiting> LiveScans::PopReady() {
  for (auto it = queue_.begin(); it != queue_.end();) {
    if (!IsReady(*it->scan) || Clock::now() < it->next_attempt) {
      ++it;
      continue;
    }
    const auto ready = std::count_if(it, queue_.end(), [&](const Waiting& one) {
      return one.scan->channel.topic == it->scan->channel.topic && IsReady(*one.scan);
    });
    Waiting popped = std::move(*it);
    it = queue_.erase(it);
    // A queue would not map more scans, and would make each obstacle later.
    if (ready <= 1) return popped;
    CountDropped(popped.failure);
  }
  return std::nullopt;
}

std::optional<LiveScan> LiveScans::Take(std::chrono::duration<double> timeout) {
  const auto deadline = Clock::now() + std::chrono::duration_cast<Clock::duration>(timeout);
  std::unique_lock lock(mutex_);
  do {
    std::optional<Waiting> next = PopReady();
    if (!next) {
      added_.wait_until(lock, std::min(deadline, Clock::now() + kPause));
      continue;
    }
    lock.unlock();
    const Clock::time_point start = Clock::now();
    absl::StatusOr<LiveScan> placed = Place(next->scan);
    lock.lock();
    if (placed.ok()) {
      ++counts_.taken;
      return *std::move(placed);
    }
    if (IsOverdue(*next->scan)) {
      CountDropped(placed.status());
      continue;
    }
    // The poses may not yet cover its last points, or a transform may not have come at all.
    const auto later = std::ranges::upper_bound(
        queue_, next->scan->arrived, {}, [](const Waiting& one) { return one.scan->arrived; });
    queue_.insert(later,
                  {next->scan, placed.status(), Clock::now() + kPause + (Clock::now() - start)});
  } while (Clock::now() < deadline);
  return std::nullopt;
}

// Obstacles matter more than their classes, so a fault in the pictures costs only the labels.
absl::StatusOr<LiveScan> LiveScans::Place(const SharedMessage& scan) {
  std::unique_lock lock(mutex_);
  const std::vector<SharedMessage> labels = pictures_.LabelsFor(*scan);
  const std::pair now(transforms_.shape(), Clock::now().time_since_epoch() / kSensorsHold);
  lock.unlock();
  if (std::exchange(sensors_of_, now) != now) sensors_.clear();

  absl::StatusOr<LiveScan> placed = PlaceWith(scan, labels);
  if (!labels.empty()) {
    if (placed.ok()) return placed;
    const absl::Status fault = placed.status();
    placed = PlaceWith(scan, {});
    if (placed.ok()) options_.cloud.warn(absl::StrCat("labels are left out: ", fault.message()));
  }
  lock.lock();
  if (placed.ok() && !options_.label_topics.empty()) ++counts_.without_picture;
  return placed;
}

absl::StatusOr<LiveScan> LiveScans::PlaceWith(const SharedMessage& scan,
                                              const std::vector<SharedMessage>& labels) {
  const std::string& topic = scan->channel.topic;
  RecordingOptions options = options_;
  options.topic = topic;
  options.label_topics.clear();
  for (const SharedMessage& picture : labels)
    options.label_topics.push_back(picture->channel.topic);
  std::erase_if(options.camera_infos, [&](const std::string& pair) {
    const std::string pictures = pair.substr(0, pair.find('='));
    return pictures != topic && std::ranges::count(options.label_topics, pictures) == 0;
  });
  if (labels.empty() && !options_.label_topics.empty()) options.cloud.label_field = kNoField;
  const bool is_cloud = scan->channel.type.ends_with("/PointCloud2");
  if (is_cloud) options.depth_scale.reset();  // A robot may have both kinds of scan.
  const auto named = sensor_frames_.find(topic);
  options.sensor_frame = is_cloud && named != sensor_frames_.end() ? named->second : "";

  std::unique_lock lock(mutex_);
  std::vector<SharedMessage> messages = pictures_.CameraInfos();
  const TfTopics transforms{{}, transforms_.graph(), [&](const auto& frames, TfTree& tree) {
                              const std::lock_guard replaying(mutex_);
                              transforms_.Replay(frames, scan->header.stamp_ns, tree);
                            }};
  lock.unlock();
  messages.insert(messages.end(), labels.begin(), labels.end());
  messages.push_back(scan);

  RVSM_ASSIGN_OR_RETURN(const auto bag,
                        BagScans::Open(BagOf(std::move(messages)), topic, options, &transforms));
  LiveScan placed{nullptr, topic, bag->poses().map_frame(), scan->header.stamp_ns};
  RVSM_ASSIGN_OR_RETURN(placed.batches, RecordingOf(*bag, options, sensors_[topic]));
  const BagEntry& entry = bag->topic().entries[0];
  const auto base = bag->poses().MapFrom(options.pose_frame, entry, placed.stamp_ns);
  if (base.ok() && *base) placed.base = (*base)->translation();
  const std::string& sensor = is_cloud ? sensors_[topic][entry.frame] : bag->FrameOf(entry);
  if (placed.base && !sensor.empty())
    placed.base_from_sensor =
        bag->poses().Lookup(options.pose_frame, sensor, entry).value_or(std::nullopt);
  return placed;
}

LiveCounts LiveScans::counts() const {
  const std::lock_guard lock(mutex_);
  LiveCounts counts = counts_;
  counts.waiting = counts.received - counts.taken - counts.overtaken - counts.unusable;
  return counts;
}

}  // namespace rvsm
