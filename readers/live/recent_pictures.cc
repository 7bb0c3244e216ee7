#include "readers/live/recent_pictures.h"

#include "readers/bags/bag_camera.h"

namespace rvsm {

void RecentPictures::AddLabels(SharedMessage picture) {
  constexpr size_t kMostPictures = 32;
  std::deque<SharedMessage>& pictures = labels_[picture->channel.topic];
  pictures.push_back(std::move(picture));
  if (pictures.size() > kMostPictures) pictures.pop_front();
}

bool RecentPictures::Reach(const LiveMessage& scan) const {
  constexpr std::chrono::seconds kSilence(2);
  constexpr int64_t kSameTimeNs = 5'000'000;
  return std::ranges::all_of(labels_, [&](const auto& entry) {
    const LiveMessage& newest = *entry.second.back();
    return newest.header.stamp_ns >= scan.header.stamp_ns - kSameTimeNs ||
           scan.arrived - newest.arrived > kSilence;
  });
}

std::vector<SharedMessage> RecentPictures::LabelsFor(const LiveMessage& scan) const {
  const auto apart_ns = [&scan](const SharedMessage& picture) {
    return std::abs(picture->header.stamp_ns - scan.header.stamp_ns);
  };
  std::vector<SharedMessage> found;
  for (const auto& [topic, pictures] : labels_) {
    const SharedMessage& nearest = *std::ranges::min_element(pictures, {}, apart_ns);
    if (apart_ns(nearest) <= BagCamera::kMostApartNs) found.push_back(nearest);
  }
  return found;
}

std::vector<SharedMessage> RecentPictures::CameraInfos() const {
  std::vector<SharedMessage> found;
  for (const auto& [topic, info] : infos_) found.push_back(info);
  return found;
}

}  // namespace rvsm
