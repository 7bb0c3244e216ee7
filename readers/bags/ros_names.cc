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

bool NamesFixedFrame(const std::string& frame) {
  return HasWord(LastPartOf(frame),
                 {"map", "odom*", "world", "earth", "init", "global", "utm", "enu"}) &&
         !HasWord(LastPartOf(frame), {"optical", "link"});
}

bool NamesBodyFrame(const std::string& frame) {
  return !NamesLidar(frame) && !NamesCamera(frame) &&
         HasWord(LastPartOf(frame),
                 {"base*", "body", "chassis", "vehicle", "ego", "footprint", "robot"});
}

bool NamesLidar(const std::string& frame) {
  return HasWord(LastPartOf(frame), {"lidar*", "laser*", "velo", "velodyne*", "vlp", "hdl", "os",
                                     "ouster*", "livox*", "hesai*", "pandar*", "rslidar*",
                                     "robosense*", "luminar*", "scan*", "sick", "hokuyo"}) &&
         !HasWord(LastPartOf(frame), {"imu", "mount", "bracket"});
}

bool NamesCamera(const std::string& frame) {
  return HasWord(LastPartOf(frame), {"cam", "camera*", "optical", "zed*", "oak*"}) ||
         NamesDepthCamera(frame);
}

bool NamesDepthCamera(const std::string& frame) {
  return HasWord(LastPartOf(frame), {"depth*", "rgbd", "kinect*", "realsense*", "stereo*", "tof"});
}

bool NamesLabels(const std::string& topic) {
  return HasWord(topic, {"label*", "seg", "segment*", "semantic*", "semseg", "class", "classes"}) &&
         !HasWord(topic, {"instance*", "overlay*", "debug", "conf", "confidence*", "prob*"}) &&
         !HasWord(LastPartOf(topic), {"depth"});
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
