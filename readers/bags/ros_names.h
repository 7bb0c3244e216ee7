// What the customary names of ROS's frames and topics say about them.
#ifndef RVSM_READERS_BAGS_ROS_NAMES_H_
#define RVSM_READERS_BAGS_ROS_NAMES_H_

#include <string>
#include <vector>

namespace rvsm {

enum class FrameRole {
  kFixed,  // Such as map, odom or camera_init.
  kBody,   // Such as base_link or imu_link.
  kPart,   // Such as a wheel or a bracket.
  kLidar,
  kLaser,  // It may scan only a plane.
  kDepthCamera,
  kCamera,
  kUnknown,
};

FrameRole RoleOf(const std::string& frame);

// These take a topic's name.
bool NamesLabels(const std::string& topic);
bool NamesDepths(const std::string& topic);
bool NamesOtherPictures(
    const std::string& topic);  // Such as infrared ones, which look like depths.
bool NamesRectified(const std::string& topic);
bool NamesCorrectedClouds(const std::string& topic);  // For the sensor's motion.
bool NamesMergedClouds(const std::string& topic);     // Of several sensors or scans.

// What precedes a name's last part, such as "robot/" for "/robot/tf".
std::string NamespaceOf(const std::string& name);
// The first few, quoted and with commas between.
std::string ListOfNames(const std::vector<std::string>& names);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_ROS_NAMES_H_
