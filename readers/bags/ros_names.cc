#include "readers/bags/ros_names.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "core/spec/quoted.h"
#include "readers/bags/cdr_reader.h"

namespace rvsm {
namespace {

// A word is a run of letters. A pattern that ends in '*' stands for all that start with it.
bool HasWord(const std::string& name, std::initializer_list<std::string_view> patterns) {
  std::string letters = absl::AsciiStrToLower(name);
  std::ranges::replace_if(letters, std::not_fn(absl::ascii_isalpha), ' ');
  const std::vector<std::string> words = absl::StrSplit(letters, ' ');
  return std::ranges::find_first_of(words, patterns, [](const std::string& word, auto pattern) {
           return pattern.ends_with('*') ? word.starts_with(pattern.substr(0, pattern.size() - 1))
                                         : word == pattern;
         }) != words.end();
}

std::string LastPartOf(const std::string& name) { return name.substr(name.rfind('/') + 1); }

}  // namespace

FrameRole RoleOf(const std::string& frame) {
  using enum FrameRole;
  const auto has = [last = LastPartOf(frame)](std::initializer_list<std::string_view> patterns) {
    return HasWord(last, patterns);
  };
  if (has({"map", "odom*", "world", "earth", "init", "global", "utm", "enu"}) &&
      !has({"optical", "link"}))
    return kFixed;
  if (has({"imu", "gps", "gnss", "ins"})) return kBody;
  if (has({"wheel*", "caster*", "mount", "bracket", "bumper", "battery", "plate", "antenna"}))
    return kPart;
  if (has({"lidar*", "lslidar*", "rslidar*", "unilidar*", "velo", "velodyne*", "vlp", "hdl", "os",
           "ouster*", "livox*", "avia", "hesai*", "pandar*", "robosense*", "luminar*",
           "cepton*"}) ||
      frame.find("mid360") != std::string::npos)
    return kLidar;
  if (has({"laser*", "scan", "scanner", "sick", "hokuyo", "rplidar*"})) return kLaser;
  if (has({"depth*", "rgbd", "kinect*", "realsense*", "stereo*", "tof"})) return kDepthCamera;
  if (has({"cam", "camera*", "optical", "zed*", "oak*"})) return kCamera;
  return has({"base*", "body", "chassis", "vehicle", "ego", "footprint", "robot"}) ? kBody
                                                                                   : kUnknown;
}

// The last part that speaks of labels or of depth decides.
bool NamesLabels(const std::string& topic) {
  bool labels = false;
  for (const std::string& part : std::vector<std::string>(absl::StrSplit(topic, '/'))) {
    labels =
        HasWord(part, {"label*", "seg", "segment*", "semantic*", "semseg", "class", "classes"}) ||
        (labels && !HasWord(part, {"depth", "rgb"}));
  }
  return labels &&
         !HasWord(topic, {"instance*", "overlay*", "debug", "conf", "confidence*", "prob*"});
}

bool NamesDepths(const std::string& topic) { return HasWord(topic, {"depth*", "compresseddepth"}); }

bool NamesOtherPictures(const std::string& topic) {
  return HasWord(topic, {"ir", "infra*", "nearir", "thermal*", "disparity", "conf", "confidence*",
                         "prob*", "range", "signal", "reflec*", "intensity", "instance*"});
}

bool NamesRectified(const std::string& topic) { return HasWord(topic, {"rect*", "undistort*"}); }

bool NamesCorrectedClouds(const std::string& topic) {
  return HasWord(topic, {"deskew*", "undistort*", "compensated", "registered", "rectified"});
}

bool NamesMergedClouds(const std::string& topic) {
  return HasWord(topic, {"merged", "concat*", "combined", "accumul*", "aggregat*", "assembled"});
}

std::string NamespaceOf(const std::string& name) {
  const std::string bare = FrameName(name);
  return bare.substr(0, bare.rfind('/') + 1);
}

std::string ListOfNames(const std::vector<std::string>& names) {
  constexpr size_t kMostNames = 12;
  std::string list;
  for (size_t i = 0; i < std::min(names.size(), kMostNames); ++i)
    absl::StrAppend(&list, i == 0 ? "" : ", ", Quoted(names[i]));
  return names.size() > kMostNames ? list + ", ..." : list;
}

}  // namespace rvsm
