#include "readers/bags/bag_index.h"

#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/recordings/scans.h"

namespace rvsm {
namespace {

constexpr uint64_t kLatestLogTimeNs = 4'500'000'000'000'000'000;

struct Candidate {
  bool labelled = false;
  absl::Status fault;  // The first.
  std::vector<BagCloud> clouds;
};

absl::Status CheckEncoding(const McapFile::Channel& channel) {
  if (channel.encoding == "cdr") return absl::OkStatus();
  return Invalid("the messages are encoded as ", Quoted(channel.encoding),
                 ", not as ROS 2's cdr; `rosbags-convert` converts ROS 1 bags");
}

absl::Status AddBagCloud(const McapFile::Message& message, size_t file, const CloudOptions& options,
                         Candidate& candidate) {
  RVSM_RETURN_IF_ERROR(CheckEncoding(message.channel));
  RVSM_ASSIGN_OR_RETURN(const RosCloud cloud, ParseRosCloud(message.data));
  if (cloud.grid.width == 0 || cloud.grid.height == 0) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(const auto points, cloud.Open("its", options));
  candidate.labelled = true;
  RVSM_ASSIGN_OR_RETURN(const CloudSurvey survey, Survey(*points));
  if (candidate.clouds.empty()) WarnIfCoarse(survey, Quoted(message.channel.topic), options.warn);
  const auto logged_ns = static_cast<int64_t>(std::min(message.log_time_ns, kLatestLogTimeNs));
  candidate.clouds.push_back({file, message.address,
                              cloud.stamp_ns != 0 ? cloud.stamp_ns : logged_ns, cloud.frame,
                              survey.points});
  return absl::OkStatus();
}

absl::StatusOr<BagTopic> ChooseTopic(std::map<std::string, Candidate>& candidates,
                                     const std::string& wanted, const std::string& name) {
  std::vector<std::string> chosen;
  std::string all;
  for (const auto& [topic, candidate] : candidates) {
    if (wanted.empty() ? candidate.labelled || candidates.size() == 1
                       : FrameName(topic) == FrameName(wanted))
      chosen.push_back(topic);
    if (all.size() < 1000) absl::StrAppend(&all, all.empty() ? "" : ", ", Quoted(topic));
  }
  if (candidates.empty())
    return Invalid(name, " has no messages of type sensor_msgs/msg/PointCloud2");
  if (chosen.empty() && !wanted.empty())
    return Invalid(name, " has no cloud topic ", Quoted(wanted), ", only ", all);
  if (chosen.empty())
    return Invalid(name, " has no label field in any of ", all, "; give --topic and --label-field");
  if (chosen.size() > 1)
    return Invalid(name, " has labelled clouds on both ", Quoted(chosen[0]), " and ",
                   Quoted(chosen[1]), "; choose one with --topic");
  Candidate& candidate = candidates[chosen[0]];
  RVSM_RETURN_IF_ERROR(candidate.fault);
  if (candidate.clouds.empty())
    return Invalid(name, " has only empty clouds on ", Quoted(chosen[0]));
  return BagTopic{chosen[0], std::move(candidate.clouds)};
}

}  // namespace

absl::StatusOr<BagTopic> FindCloudTopic(const std::vector<std::filesystem::path>& files,
                                        const RecordingOptions& options) {
  std::map<std::string, Candidate> candidates;
  for (size_t file = 0; file < files.size(); ++file) {
    options.on_checked(file, files.size());
    RVSM_ASSIGN_OR_RETURN(McapFile mcap, McapFile::Open(files[file]));
    RVSM_RETURN_IF_ERROR(mcap.ForEachMessage([&](const McapFile::Message& message) {
      const std::string& topic = message.channel.topic;
      if (!message.channel.type.ends_with("/PointCloud2")) return absl::OkStatus();
      Candidate& candidate = candidates[topic];
      if (candidate.fault.ok() &&
          (options.topic.empty() || FrameName(options.topic) == FrameName(topic))) {
        const size_t number = candidate.clouds.size() + 1;
        candidate.fault =
            Within(AddBagCloud(message, file, options.cloud, candidate), files[file].string(),
                   " byte ", message.address.record, ", cloud ", number, " of ", Quoted(topic));
      }
      return absl::OkStatus();
    }));
  }
  return ChooseTopic(candidates, options.topic, files[0].string());
}

absl::StatusOr<TfTree> ReadTransforms(const std::vector<std::filesystem::path>& files,
                                      const BagTopic& topic) {
  std::vector<int64_t> times;
  for (const BagCloud& cloud : topic.clouds) times.push_back(cloud.time_ns);
  TfTree tree(std::move(times));
  for (const std::filesystem::path& file : files) {
    RVSM_ASSIGN_OR_RETURN(McapFile mcap, McapFile::Open(file));
    RVSM_RETURN_IF_ERROR(mcap.ForEachMessage([&](const McapFile::Message& message) {
      if (!message.channel.type.ends_with("/TFMessage")) return absl::OkStatus();
      const std::string name = FrameName(message.channel.topic);
      const size_t last_part = name.rfind('/') + 1;
      const bool fixed = name.substr(last_part) == "tf_static";
      if ((!fixed && name.substr(last_part) != "tf") ||
          !FrameName(topic.name).starts_with(name.substr(0, last_part)))
        return absl::OkStatus();
      RVSM_RETURN_IF_ERROR(CheckEncoding(message.channel));
      RVSM_ASSIGN_OR_RETURN(const auto transforms, ParseRosTransforms(message.data));
      for (const RosTransform& transform : transforms) tree.Add(transform, fixed);
      return absl::OkStatus();
    }));
  }
  tree.Finish();
  return tree;
}

}  // namespace rvsm
