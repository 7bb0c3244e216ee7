#include "readers/bags/topic_choice.h"

#include "core/spec/quoted.h"
#include "readers/bags/ros_names.h"

namespace rvsm {
namespace {

using Topics = std::vector<const BagTopic*>;
using TopicKind = BagTopic::Kind;

// Keeps those that pass the test, unless none does.
template <typename Test>
void Prefer(Topics& topics, Test test) {
  if (std::ranges::any_of(topics, test)) std::erase_if(topics, std::not_fn(test));
}

const std::string& FrameOf(const BagTopic* topic) {
  static const auto* const none = new std::string;
  return topic->entries.empty() ? *none : topic->entries[0].frame;
}

absl::StatusOr<const BagTopic*> Usable(const BagTopic* topic) {
  RVSM_RETURN_IF_ERROR(topic->fault);
  if (topic->entries.empty())
    return Invalid("there are only empty clouds on ", Quoted(topic->name));
  return topic;
}

absl::StatusOr<const BagTopic*> Named(const BagContents& contents, const std::string& name,
                                      const char* what, const Topics& among) {
  const BagTopic* topic = contents.Find(name);
  if (std::ranges::count(among, topic) > 0) return Usable(topic);
  return Invalid("there is no ", what, " topic ", Quoted(name), among.empty() ? "" : ", only ",
                 ListOfTopics(among));
}

// Where a topic is there both raw and compressed, the raw one.
void DropCompressedTwins(const BagContents& contents, Topics& topics) {
  std::erase_if(topics, [&contents](const BagTopic* topic) {
    return topic->first.compressed &&
           contents.Find(topic->name.substr(0, topic->name.rfind('/'))) != nullptr &&
           topic->name.rfind('/') != std::string::npos;
  });
}

Topics DepthTopics(const BagContents& contents) {
  Topics depths = contents.OfKind(TopicKind::kPictures);
  std::erase_if(depths, [](const BagTopic* topic) {
    const std::string& encoding = topic->first.encoding;
    return NamesLabels(topic->name) || NamesOtherPictures(topic->name) ||
           !topic->first.MayBeDepth() ||
           !(NamesDepths(topic->name) || encoding == "16UC1" || encoding == "32FC1");
  });
  DropCompressedTwins(contents, depths);
  Prefer(depths, [](const BagTopic* topic) { return NamesDepths(topic->name); });
  return depths;
}

// One for each camera.
absl::StatusOr<Topics> LabelTopics(const BagContents& contents, const RecordingOptions& options) {
  Topics pictures = contents.OfKind(TopicKind::kPictures), chosen;
  if (options.label_topics == std::vector<std::string>{kNoField}) return chosen;
  for (const std::string& name : options.label_topics) {
    RVSM_ASSIGN_OR_RETURN(chosen.emplace_back(), Named(contents, name, "picture", pictures));
  }
  if (!chosen.empty() || !options.cloud.label_field.empty()) return chosen;
  std::erase_if(pictures, [](const BagTopic* topic) { return !NamesLabels(topic->name); });
  DropCompressedTwins(contents, pictures);
  std::map<std::string, Topics> by_frame;
  for (const BagTopic* topic : pictures) by_frame[FrameOf(topic)].push_back(topic);
  for (auto& [frame, alike] : by_frame) {
    Prefer(alike, [](const BagTopic* topic) { return !topic->first.IsInColor(); });
    if (alike.size() > 1)
      return Invalid("the labels could be on any of ", ListOfTopics(alike),
                     "; choose with --label-topic");
    RVSM_ASSIGN_OR_RETURN(chosen.emplace_back(), Usable(alike[0]));
  }
  return chosen;
}

absl::StatusOr<const BagTopic*> ScanTopic(const BagContents& contents, const Topics& labels,
                                          const std::string& label_field) {
  Topics scans = contents.OfKind(TopicKind::kClouds);
  for (const BagTopic* depths : DepthTopics(contents)) {
    if (std::ranges::count(labels, depths) == 0) scans.push_back(depths);
  }
  if (scans.empty())
    return Invalid(
        "there are no messages of type sensor_msgs/msg/PointCloud2, and no depth pictures");
  if (!label_field.empty() && label_field != kNoField)
    Prefer(scans, [](const BagTopic* topic) { return topic->kind == TopicKind::kClouds; });
  Prefer(scans, [&labels](const BagTopic* topic) {
    return topic->kind == TopicKind::kPictures && labels.size() == 1 &&
           FrameOf(topic) == FrameOf(labels[0]);
  });
  if (scans.size() == 1) return Usable(scans[0]);
  return Invalid(
      "there are scans on each of ", ListOfTopics(scans),
      "; choose one with --topic, and give --label-field if its labels have another name");
}

}  // namespace

absl::StatusOr<TopicChoice> ChooseTopics(const BagContents& contents,
                                         const RecordingOptions& options) {
  TopicChoice choice;
  Topics clouds = contents.OfKind(TopicKind::kClouds);
  if (!options.topic.empty()) {
    const BagTopic* topic = contents.Find(options.topic);
    const Topics depths = DepthTopics(contents);
    clouds.insert(clouds.end(), depths.begin(), depths.end());
    RVSM_ASSIGN_OR_RETURN(choice.scans, topic != nullptr && topic->kind == TopicKind::kPictures
                                            ? Usable(topic)
                                            : Named(contents, options.topic, "cloud", clouds));
  } else if (options.label_topics.empty() || options.label_topics[0] == kNoField) {
    std::erase_if(clouds, [](const BagTopic* topic) { return !topic->labelled; });
    if (clouds.size() > 1)
      return Invalid("there are labelled clouds on both ", Quoted(clouds[0]->name), " and ",
                     Quoted(clouds[1]->name), "; choose one with --topic");
    if (clouds.size() == 1) {
      RVSM_ASSIGN_OR_RETURN(choice.scans, Usable(clouds[0]));
    }
  }
  if (choice.scans != nullptr && choice.scans->labelled && options.label_topics.empty())
    return choice;
  RVSM_ASSIGN_OR_RETURN(choice.label_pictures, LabelTopics(contents, options));
  if (choice.scans == nullptr) {
    RVSM_ASSIGN_OR_RETURN(choice.scans,
                          ScanTopic(contents, choice.label_pictures, options.cloud.label_field));
  }
  std::erase(choice.label_pictures, choice.scans);
  return choice;
}

absl::StatusOr<const BagTopic*> ChooseCameraInfo(const BagContents& contents,
                                                 const BagTopic& pictures,
                                                 const RecordingOptions& options) {
  Topics infos = contents.OfKind(TopicKind::kCameraInfos);
  for (const std::string& pair : options.camera_infos) {
    const size_t mark = pair.find('=');
    if (mark == std::string::npos)
      return Invalid("--camera-info is PICTURE_TOPIC=INFO_TOPIC, found ", Quoted(pair));
    const BagTopic* named = contents.Find(pair.substr(0, mark));
    if (named == nullptr)
      return Named(contents, pair.substr(0, mark), "picture",
                   contents.OfKind(TopicKind::kPictures));
    if (named == &pictures) return Named(contents, pair.substr(mark + 1), "CameraInfo", infos);
  }
  // One that names another frame is another camera's, unless it lies right beside the pictures.
  std::string space = NamespaceOf(pictures.name);
  if (pictures.first.compressed && pictures.name.find("/compressed") != std::string::npos)
    space = NamespaceOf(pictures.name.substr(0, pictures.name.rfind('/')));
  const auto is_beside = [&space](const BagTopic* info) {
    return NamespaceOf(info->name) == space;
  };
  const auto in_frame = [&pictures](const BagTopic* info) {
    return FrameOf(info) == FrameOf(&pictures);
  };
  std::erase_if(infos, [&](const BagTopic* info) {
    return !in_frame(info) && !is_beside(info) && !(FrameOf(info).empty() && infos.size() == 1);
  });
  Prefer(infos, in_frame);
  Prefer(infos, is_beside);
  Prefer(infos, [&pictures](const BagTopic* info) {
    return NamesDepths(info->name) == NamesDepths(pictures.name);
  });
  if (infos.empty()) return nullptr;
  if (!std::ranges::all_of(
          infos, [&infos](const BagTopic* info) { return info->infos == infos[0]->infos; }))
    return Invalid("the calibration of ", Quoted(pictures.name), " could be on any of ",
                   ListOfTopics(infos), "; choose with --camera-info");
  return Usable(infos[0]);
}

}  // namespace rvsm
