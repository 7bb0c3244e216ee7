// The last label pictures and calibrations of a running robot's cameras.
#ifndef RVSM_READERS_LIVE_RECENT_PICTURES_H_
#define RVSM_READERS_LIVE_RECENT_PICTURES_H_

#include <deque>
#include <map>

#include "readers/live/live_message.h"

namespace rvsm {

// Not thread-safe.
class RecentPictures {
 public:
  void AddLabels(SharedMessage picture);
  void AddCameraInfo(SharedMessage info) { infos_[info->channel.topic] = std::move(info); }

  // Whether no camera that is still sending can have a nearer picture for that scan.
  bool Reach(const LiveMessage& scan) const;
  // Each camera's nearest, if that is near enough.
  std::vector<SharedMessage> LabelsFor(const LiveMessage& scan) const;
  std::vector<SharedMessage> CameraInfos() const;

 private:
  std::map<std::string, std::deque<SharedMessage>> labels_;  // By topic, in order of arrival.
  std::map<std::string, SharedMessage> infos_;
};

}  // namespace rvsm

#endif  // RVSM_READERS_LIVE_RECENT_PICTURES_H_
