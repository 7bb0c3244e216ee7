#include "readers/bags/bag_camera.h"

#include "core/spec/quoted.h"
#include "readers/bags/ros_names.h"
#include "readers/bags/topic_choice.h"
#include "readers/pictures/intrinsics.h"

namespace rvsm {
namespace {

int64_t StampOf(const BagEntry* entry) { return entry->when.stamp_ns; }

}  // namespace

absl::StatusOr<BagCamera> BagCamera::Open(BagFiles& files, const BagContents& contents,
                                          const BagTopic& pictures, const BagCamera* depths,
                                          const RecordingOptions& options) {
  BagCamera camera;
  camera.files_ = &files, camera.pictures_ = &pictures;
  camera.optical_frame_ = pictures.entries[0].frame;
  camera.rectified_ = NamesRectified(pictures.name);
  RVSM_ASSIGN_OR_RETURN(camera.infos_, ChooseCameraInfo(contents, pictures, options));
  if (depths != nullptr && (camera.optical_frame_.empty() ||
                            camera.optical_frame_ == depths->topic().entries[0].frame)) {
    camera.optical_frame_ = depths->optical_frame_;
    if (camera.infos_ == nullptr) camera.infos_ = depths->infos_;
    if (camera.infos_ == depths->infos_) camera.rectified_ = depths->rectified_;
  }
  if (camera.infos_ == nullptr) {
    const auto infos = contents.OfKind(BagTopic::Kind::kCameraInfos);
    return Invalid("there is no CameraInfo for ", Quoted(pictures.name), " in frame ",
                   Quoted(camera.optical_frame_),
                   infos.empty() ? "; record its camera_info topic too"
                                 : "; choose among " + ListOfTopics(infos) + " with --camera-info");
  }
  if (camera.optical_frame_.empty()) camera.optical_frame_ = camera.infos_->entries[0].frame;
  for (const BagEntry& entry : pictures.entries) camera.by_time_.push_back(&entry);
  std::ranges::stable_sort(camera.by_time_, {}, StampOf);
  return camera;
}

void BagCamera::FindOpticalFrame(const FrameGraph& graph, const Warn& warn) {
  const auto is_other = [](const std::string& frame) {
    return frame.find("optical") == std::string::npos;
  };
  if (!is_other(optical_frame_)) return;
  std::vector<std::string> below = graph.MountedOn(optical_frame_);
  std::erase_if(below, is_other);
  if (below.size() != 1) return;
  warn(absl::StrCat(Quoted(pictures_->name), " names frame ", Quoted(optical_frame_),
                    ", but its pictures are taken to be in the optical frame below that, ",
                    Quoted(below[0])));
  optical_frame_ = below[0];
}

void BagCamera::WarnIfLookingUp(const Eigen::Isometry3d& map_from_camera, const Warn& warn) const {
  if (map_from_camera.linear()(2, 2) < 0.7 || optical_frame_.find("optical") != std::string::npos)
    return;
  warn(absl::StrCat(
      "the z axis of frame ", Quoted(optical_frame_),
      " points up; a picture's frame must be the optical one, with x right, y down and z forward"));
}

const BagEntry* BagCamera::NearestTo(int64_t time_ns) const {
  const auto apart = [time_ns](const BagEntry* entry) {
    return std::abs(StampOf(entry) - time_ns);
  };
  auto it = std::ranges::lower_bound(by_time_, time_ns, {}, StampOf);
  if (it == by_time_.end() || (it != by_time_.begin() && apart(it[-1]) <= apart(*it))) --it;
  return apart(*it) <= kMostApartNs ? *it : nullptr;
}

absl::StatusOr<Picture> BagCamera::Decode(const BagEntry& entry) const {
  RVSM_ASSIGN_OR_RETURN(const std::string_view message, files_->Fetch(entry.file, entry.address));
  const absl::StatusOr<RosPicture> parsed = ParseRosPicture(message, pictures_->first.compressed);
  absl::StatusOr<Picture> picture = parsed.ok() ? parsed->Decode() : parsed.status();
  RVSM_RETURN_IF_ERROR(At(entry, picture.status()));
  return picture;
}

absl::Status BagCamera::At(const BagEntry& entry, const absl::Status& status) const {
  return status.ok() ? status : Within(status, pictures_->Place(*files_, entry));
}

const RosCameraInfo& BagCamera::InfoFor(const BagEntry& entry) const {
  size_t last = 0;
  for (size_t i = 1; i < infos_->entries.size(); ++i) {
    if (infos_->entries[i].when.stamp_ns <= entry.when.stamp_ns) last = i;
  }
  return infos_->infos[last];
}

absl::StatusOr<Camera> BagCamera::CameraFor(const BagEntry& entry) const {
  return rectified_ ? InfoFor(entry).rectified : InfoFor(entry).raw;
}

absl::StatusOr<Camera> BagCamera::FittedTo(const BagEntry& entry, size_t width, size_t height,
                                           const Warn& warn) const {
  absl::StatusOr<Camera> camera = CameraFor(entry);
  const std::string name = Quoted(infos_->name);
  if (camera.ok())
    camera = FitCamera(*camera, width, height, InfoFor(entry).cropped,
                       [&](const std::string& text) { warn(name + ": " + text); });
  RVSM_RETURN_IF_ERROR(At(entry, Within(camera.status(), "with ", name)));
  return camera;
}

absl::StatusOr<Camera> BagCamera::WholeView(const BagEntry& entry, size_t width, size_t height,
                                            const Warn& warn) const {
  const absl::StatusOr<Camera> camera = CameraFor(entry);
  if (!camera.ok() || camera->width == 0 || camera->height == 0)
    return FittedTo(entry, width, height, warn);
  const double stretch =
      static_cast<double>(width * camera->height) / static_cast<double>(height * camera->width);
  if (std::abs(stretch - 1) > 0.03)
    warn(absl::StrCat(Quoted(pictures_->name), " has pictures of ", width, " x ", height,
                      " from a camera of ", camera->width, " x ", camera->height,
                      "; they are taken to be its whole view, stretched and not cropped"));
  return FittedTo(entry, camera->width, camera->height, warn);
}

Eigen::Isometry3d BagCamera::CameraFromFrame(const BagEntry& entry) const {
  return Eigen::Isometry3d(Eigen::Translation3d(rectified_ ? -InfoFor(entry).baseline_m : 0, 0, 0));
}

}  // namespace rvsm
