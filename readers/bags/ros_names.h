// What the customary names of ROS's frames and topics say about them.
#ifndef RVSM_READERS_BAGS_ROS_NAMES_H_
#define RVSM_READERS_BAGS_ROS_NAMES_H_

#include <string>
#include <vector>

namespace rvsm {

// These take a frame's name.
bool NamesFixedFrame(const std::string& frame);  // Such as map, odom or camera_init.
bool NamesBodyFrame(const std::string& frame);   // Such as base_link.
bool NamesLidar(const std::string& frame);
bool NamesCamera(const std::string& frame);
bool NamesDepthCamera(const std::string& frame);

// These take a topic's name.
bool NamesLabels(const std::string& topic);
bool NamesDepths(const std::string& topic);
bool NamesOtherPictures(
    const std::string& topic);  // Such as infrared ones, which look like depths.
bool NamesRectified(const std::string& topic);
bool NamesCorrectedClouds(const std::string& topic);  // For the sensor's motion.

// What precedes a name's last part, such as "robot/" for "/robot/tf".
std::string NamespaceOf(const std::string& name);
// The first few, quoted and with commas between.
std::string ListOfNames(const std::vector<std::string>& names);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_ROS_NAMES_H_
