#include "readers/bags/bag_contents.h"

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "core/spec/quoted.h"
#include "readers/bags/ros_names.h"

namespace rvsm {
namespace {

bool CarriesTransforms(const BagFile::Channel& channel) {
  return channel.type.ends_with("/TFMessage") || channel.type.ends_with("/tfMessage");
}

bool IsStaticTopic(const std::string& topic) { return topic.ends_with("_static"); }

std::optional<BagTopic::Kind> KindOfChannel(const BagFile::Channel& channel) {
  if (channel.type.ends_with("/PointCloud2")) return BagTopic::Kind::kClouds;
  if (channel.type.ends_with("/CameraInfo")) return BagTopic::Kind::kCameraInfos;
  if (channel.type.ends_with("/Image") || channel.type.ends_with("/CompressedImage"))
    return BagTopic::Kind::kPictures;
  return std::nullopt;
}

absl::Status CheckEncoding(const BagFile::Channel& channel) {
  if (channel.encoding == "cdr") return absl::OkStatus();
  return Invalid("the messages are encoded as ", Quoted(channel.encoding),
                 ", not as ROS 2's cdr; of a ROS 1 bag, `rosbags-convert --src OLD.bag --dst "
                 "FOLDER --dst-storage mcap` makes one that is");
}

absl::Status AddEntry(const BagFile::Message& message, size_t file, const CloudOptions& options,
                      BagTopic& topic) {
  RVSM_RETURN_IF_ERROR(CheckEncoding(message.channel));
  if (KindOfChannel(message.channel) != topic.kind) return Invalid("the topic changes its type");
  RVSM_ASSIGN_OR_RETURN(CdrReader in, CdrReader::Open(message.data));
  RosHeader header = in.Header();
  if (topic.kind == BagTopic::Kind::kClouds) {
    RVSM_ASSIGN_OR_RETURN(const RosCloud cloud, ParseRosCloud(message.data));
    if (cloud.grid.width == 0 || cloud.grid.height == 0) return absl::OkStatus();
    topic.labelled |= std::ranges::any_of(cloud.fields, [&options](const BinaryField& field) {
      return IsLabelName(field.name) || absl::EqualsIgnoreCase(field.name, options.label_field);
    });
  } else if (topic.kind == BagTopic::Kind::kCameraInfos) {
    RVSM_ASSIGN_OR_RETURN(RosCameraInfo info, ParseRosCameraInfo(message.data));
    if (!topic.infos.empty() && topic.infos.back() == info) return absl::OkStatus();
    topic.infos.push_back(std::move(info));
  } else if (topic.entries.empty()) {
    RVSM_ASSIGN_OR_RETURN(
        topic.first,
        ParseRosPicture(message.data, message.channel.type.ends_with("/CompressedImage")));
    topic.first.data = {};
  }
  topic.entries.push_back(
      {file, message.address, {header.stamp_ns, message.log_time_ns}, std::move(header.frame)});
  return absl::OkStatus();
}

absl::Status AddFrames(const BagFile::Message& message, FrameGraph& graph) {
  RVSM_RETURN_IF_ERROR(CheckEncoding(message.channel));
  RVSM_ASSIGN_OR_RETURN(const auto transforms, ParseRosTransforms(message.data));
  for (const RosTransform& transform : transforms)
    RVSM_RETURN_IF_ERROR(graph.Add(transform, IsStaticTopic(message.channel.topic)));
  return absl::OkStatus();
}

// A folder's files may be named in any order.
void OrderFilesByTime(std::vector<BagEntry>& entries) {
  std::map<size_t, int64_t> starts;
  for (const BagEntry& entry : entries) starts.emplace(entry.file, entry.when.log_time_ns);
  std::ranges::stable_sort(entries, {},
                           [&starts](const BagEntry& entry) { return starts[entry.file]; });
}

// A topic such as "robot/tf" and its static one. Where only one of them is in a namespace, the
// other is the one outside, unless that has a partner there and so may be another robot's.
// A user who names the moving one accepts a shared static one.
absl::StatusOr<TfTopics> PairOfTfTopics(const BagContents& contents, const std::string& moving,
                                        bool named = false) {
  std::map<std::string, std::string> names;
  for (const auto& [name, graph] : contents.tf_topics) names[FrameName(name)] = name;
  TfTopics pair;
  for (const std::string ending : {"", "_static"}) {
    auto name = names.find(moving + ending);
    if (name == names.end() &&
        (names.contains("tf") != names.contains("tf_static") || (named && !ending.empty())))
      name = names.find("tf" + ending);
    if (name == names.end()) continue;
    const absl::StatusOr<FrameGraph>& graph = contents.tf_topics.at(name->second);
    RVSM_RETURN_IF_ERROR(graph.status());
    pair.names.push_back(name->second);
    pair.graph.Merge(*graph);
  }
  return pair;
}

}  // namespace

std::string BagTopic::Place(BagFiles& files, const BagEntry& entry) const {
  return absl::StrCat(files.Place(entry.file, entry.address),
                      kind == Kind::kClouds ? ", cloud " : ", picture ",
                      &entry - entries.data() + 1, " of ", Quoted(name));
}

absl::StatusOr<BagContents> BagContents::Read(BagFiles& files, const RecordingOptions& options) {
  BagContents contents;
  const auto wanted = [](const BagFile::Channel& channel) {
    return CarriesTransforms(channel) || KindOfChannel(channel);
  };
  for (size_t file = 0; file < files.size(); ++file) {
    options.on_checked(file, files.size());
    // A fault matters only in a topic that is used.
    RVSM_RETURN_IF_ERROR(files.ForEachMessage(file, wanted, [&](const BagFile::Message& message) {
      const std::string& name = message.channel.topic;
      const auto placed = [&](const absl::Status& fault) {
        return Within(fault, files.Place(file, message.address), ", topic ", Quoted(name));
      };
      if (const std::optional<BagTopic::Kind> kind = KindOfChannel(message.channel)) {
        BagTopic& topic = contents.topics.try_emplace(name, BagTopic{name, *kind}).first->second;
        if (!topic.fault.ok()) return absl::OkStatus();
        if (const absl::Status fault = AddEntry(message, file, options.cloud, topic); !fault.ok())
          topic.fault = placed(fault);
      } else if (auto& graph = contents.tf_topics.try_emplace(name, FrameGraph()).first->second;
                 graph.ok()) {
        if (const absl::Status fault = AddFrames(message, *graph); !fault.ok())
          graph = placed(fault);
      }
      return absl::OkStatus();
    }));
  }
  for (auto& [name, topic] : contents.topics) {
    if (!topic.infos.empty()) continue;
    OrderFilesByTime(topic.entries);
    if (std::ranges::any_of(topic.entries,
                            [](const BagEntry& one) { return one.when.stamp_ns != 0; }))
      continue;
    for (BagEntry& entry : topic.entries) entry.when.stamp_ns = entry.when.log_time_ns;
  }
  return contents;
}

const BagTopic* BagContents::Find(const std::string& name) const {
  for (const std::string& form : {"/" + FrameName(name), FrameName(name)}) {
    if (const auto it = topics.find(form); it != topics.end()) return &it->second;
  }
  return nullptr;
}

std::vector<const BagTopic*> BagContents::OfKind(BagTopic::Kind kind) const {
  std::vector<const BagTopic*> found;
  for (const auto& [name, topic] : topics) {
    if (topic.kind == kind) found.push_back(&topic);
  }
  return found;
}

absl::StatusOr<TfTopics> BagContents::TransformsFor(const BagTopic& topic,
                                                    const RecordingOptions& options) const {
  std::vector<std::string> names;
  std::set<std::string> robots;  // Each by its moving topic, whether or not that is there.
  for (const auto& [name, graph] : tf_topics) {
    names.push_back(name);
    robots.insert(FrameName(name.substr(0, IsStaticTopic(name) ? name.rfind('_') : name.size())));
  }
  if (!options.tf_topic.empty()) {
    if (robots.contains(FrameName(options.tf_topic)))
      return PairOfTfTopics(*this, FrameName(options.tf_topic), true);
    return Invalid("there is no tf topic ", Quoted(options.tf_topic),
                   names.empty() ? "" : ", only ", ListOfNames(names));
  }
  // The nearest from the topic's own namespace outwards. Any other may be another robot's.
  std::string space = NamespaceOf(topic.name);
  while (!space.empty() && !robots.contains(space + "tf"))
    space = NamespaceOf(space.substr(0, space.size() - 1));
  robots.erase(space + "tf");
  RVSM_ASSIGN_OR_RETURN(TfTopics nearest, PairOfTfTopics(*this, space + "tf"));
  const std::string& frame = topic.entries[0].frame;
  const bool is_posed =
      nearest.graph.Moves(frame) || nearest.graph.IsParentOfMover(frame) ||
      std::ranges::any_of(nearest.graph.WithAllAncestors({frame}), [&](const std::string& one) {
        return nearest.graph.Has(one) && RoleOf(one) == FrameRole::kFixed;
      });
  if (is_posed || robots.empty()) return nearest;
  if (robots.size() == 1 && NamespaceOf(topic.name).empty() && !nearest.graph.AnyMoves())
    return PairOfTfTopics(*this, *robots.begin());
  if (!options.map_frame.empty() || !options.poses.empty()) return nearest;
  return Invalid("no tf topic in the namespace of ", Quoted(topic.name), " has poses for frame ",
                 Quoted(topic.entries[0].frame), "; choose among ", ListOfNames(names),
                 " with --tf-topic");
}

absl::StatusOr<TfTree> ReadTransforms(BagFiles& files, const TfTopics& topics,
                                      std::vector<std::string> frames, const Warn& warn) {
  const std::set<std::string> placed = topics.graph.WithAllAncestors(std::move(frames));
  TfTree tree(placed, warn);
  if (topics.replay) topics.replay(placed, tree);
  const auto wanted = [&topics](const BagFile::Channel& channel) {
    return CarriesTransforms(channel) && std::ranges::count(topics.names, channel.topic) > 0;
  };
  for (size_t file = 0; file < files.size() && !topics.names.empty(); ++file) {
    RVSM_RETURN_IF_ERROR(
        files.ForEachMessage(file, wanted, [&tree](const BagFile::Message& message) {
          RVSM_ASSIGN_OR_RETURN(const auto transforms, ParseRosTransforms(message.data));
          for (const RosTransform& transform : transforms)
            tree.Add(transform, IsStaticTopic(message.channel.topic), message.log_time_ns);
          return absl::OkStatus();
        }));
  }
  tree.Finish();
  return tree;
}

absl::Status CheckClockRunsOn(BagFiles& files, const BagTopic& topic) {
  constexpr int64_t kMostDisorderNs = 1'000'000'000;
  std::map<std::string, std::vector<const BagEntry*>> by_frame;
  for (const BagEntry& entry : topic.entries) by_frame[entry.frame].push_back(&entry);
  for (const auto& [frame, entries] : by_frame) {
    const auto stamp = [&all = entries](size_t i) { return all[i]->when.stamp_ns; };
    // One stamp that is out of line is no restart.
    for (size_t i = 1; i + 1 < entries.size(); ++i) {
      if (stamp(i) >= stamp(i - 1) - kMostDisorderNs || stamp(i + 1) < stamp(i) ||
          stamp(i + 1) > stamp(i - 1) || (i >= 2 && stamp(i) > stamp(i - 2)))
        continue;
      return Invalid(
          topic.Place(files, *entries[i]),
          absl::StrFormat(": the clock goes back from %.2f to %.2f, as when a simulation "
                          "restarts; split the bag there, and ingest the later part "
                          "with a --start-time that puts it after the first",
                          static_cast<double>(stamp(i - 1)) / 1e9,
                          static_cast<double>(stamp(i)) / 1e9));
    }
  }
  return absl::OkStatus();
}

std::string ListOfTopics(const std::vector<const BagTopic*>& topics) {
  std::vector<std::string> names;
  for (const BagTopic* topic : topics) names.push_back(topic->name);
  return ListOfNames(names);
}

}  // namespace rvsm
