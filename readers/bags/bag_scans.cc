#include "readers/bags/bag_scans.h"

#include "absl/strings/match.h"
#include "core/binning/batch_checks.h"
#include "core/spec/quoted.h"
#include "readers/bags/ros_names.h"
#include "readers/bags/sensor_frame.h"

namespace rvsm {

absl::StatusOr<std::shared_ptr<BagScans>> BagScans::Open(BagFiles files, const std::string& name,
                                                         const RecordingOptions& options,
                                                         const TfTopics* transforms) {
  auto bag = std::make_shared<BagScans>();
  bag->files_ = std::move(files), bag->name_ = name, bag->options_ = options;
  if (!options.colors) bag->options_.colors = LabelColors(options.cloud.classes);
  RVSM_ASSIGN_OR_RETURN(bag->contents_, BagContents::Read(bag->files_, options));
  absl::Status chosen = [&] {
    RVSM_ASSIGN_OR_RETURN(bag->choice_, ChooseTopics(bag->contents_, options));
    RVSM_ASSIGN_OR_RETURN(
        bag->transforms_,
        transforms != nullptr ? *transforms : bag->contents_.TransformsFor(bag->topic(), options));
    return bag->OpenCameras();
  }();
  // A topic's fault names its file already.
  if (absl::StartsWith(chosen.message(), bag->name_)) return chosen;
  RVSM_RETURN_IF_ERROR(Within(chosen, bag->name_));
  RVSM_RETURN_IF_ERROR(CheckClockRunsOn(bag->files_, bag->topic()));

  CloudOptions& cloud = bag->options_.cloud;
  if (!bag->labels_.empty()) cloud.label_field = cloud.confidence_field = kNoField;
  if (cloud.time_field.empty() && NamesCorrectedClouds(bag->topic().name))
    cloud.time_field = kNoField;
  std::vector<std::string> frames = PossibleSensorFrames(bag->graph(), options);
  if (bag->depths_) frames.push_back(bag->depths_->optical_frame());
  for (const BagCamera& camera : bag->labels_) frames.push_back(camera.optical_frame());
  RVSM_ASSIGN_OR_RETURN(bag->poses_, BagPoses::Read(bag->files_, bag->transforms_, bag->topic(),
                                                    std::move(frames), bag->name_, options));
  return bag;
}

absl::Status BagScans::OpenCameras() {
  if (topic().kind == BagTopic::Kind::kPictures) {
    RVSM_ASSIGN_OR_RETURN(depths_, BagCamera::Open(files_, contents_, topic(), nullptr, options_));
    depths_->FindOpticalFrame(graph(), options_.cloud.warn);
    if (!options_.sensor_frame.empty())
      return Invalid(
          "--sensor-frame is only for clouds; a depth picture is seen from its own frame");
  } else if (options_.depth_scale) {
    return Invalid("--depth-scale is only for depth pictures, and ", Quoted(topic().name),
                   " has clouds");
  }
  for (const BagTopic* pictures : choice_.label_pictures) {
    absl::StatusOr<BagCamera> camera =
        BagCamera::Open(files_, contents_, *pictures, depths(), options_);
    if (!camera.ok()) return Invalid(camera.status().message(), ", or give --label-topic none");
    camera->FindOpticalFrame(graph(), options_.cloud.warn);
    labels_.push_back(*std::move(camera));
  }
  return absl::OkStatus();
}

const std::string& BagScans::FrameOf(const BagEntry& scan) const {
  return depths_ && scan.frame == topic().entries[0].frame ? depths_->optical_frame() : scan.frame;
}

absl::StatusOr<std::vector<BagScans::Sight>> BagScans::SightsOf(const BagEntry& scan) {
  std::vector<Sight> sights;
  for (const BagCamera& camera : labels_) {
    const BagEntry* picture = camera.NearestTo(scan.when.stamp_ns);
    if (picture == nullptr) continue;
    // At the ends of the poses, the scan's own time has to do.
    for (const int64_t time_ns : {picture->when.stamp_ns, scan.when.stamp_ns}) {
      RVSM_ASSIGN_OR_RETURN(const auto pose,
                            poses_->MapFrom(camera.optical_frame(), scan, time_ns));
      if (!pose) continue;
      camera.WarnIfLookingUp(*pose, options_.cloud.warn);
      sights.push_back({&camera, picture, camera.CameraFromFrame(*picture) * pose->inverse()});
      break;
    }
  }
  return sights;
}

absl::StatusOr<LabelPicture> BagScans::ReadLabels(const Sight& sight) {
  RVSM_ASSIGN_OR_RETURN(const Picture picture, sight.camera->Decode(*sight.picture));
  absl::StatusOr<LabelPicture> labels = ToLabels(picture, *options_.colors, options_.cloud);
  RVSM_RETURN_IF_ERROR(sight.camera->At(*sight.picture, labels.status()));
  return labels;
}

absl::StatusOr<bool> BagScans::IsAligned(const BagEntry& scan, const Sight& sight) {
  if (!depths_ || sight.camera->optical_frame() != FrameOf(scan) ||
      !sight.camera->SharesViewOf(*depths_))
    return false;
  RVSM_ASSIGN_OR_RETURN(const auto pose, poses_->MapFrom(FrameOf(scan), scan, scan.when.stamp_ns));
  const Eigen::Isometry3d moved =
      sight.camera_from_map * *pose * depths_->CameraFromFrame(scan).inverse();
  return (moved.matrix() - Eigen::Matrix4d::Identity()).cwiseAbs().maxCoeff() < 1e-3;
}

CloudOrError BagScans::OpenDepths(const BagEntry& scan, const std::optional<Sight>& aligned,
                                  bool first_time) {
  RVSM_ASSIGN_OR_RETURN(const Picture picture, depths_->Decode(scan));
  const absl::StatusOr<DepthPicture> depths = ToDepths(picture, options_.depth_scale);
  RVSM_RETURN_IF_ERROR(depths_->At(scan, depths.status()));
  if (first_time) scale_.Add(*depths);
  RVSM_ASSIGN_OR_RETURN(const Camera camera, depths_->FittedTo(scan, depths->width, depths->height,
                                                               options_.cloud.warn));
  RVSM_ASSIGN_OR_RETURN(const LabelPicture labels, aligned ? ReadLabels(*aligned) : LabelPicture());
  if (aligned)  // For its warning alone.
    aligned->camera->WholeView(*aligned->picture, labels.width, labels.height, options_.cloud.warn)
        .IgnoreError();
  RVSM_ASSIGN_OR_RETURN(BatchArrays points, PointsFromDepth(camera, depths->view(), labels.view(),
                                                            depths->units_per_m));
  return CloudInMemory(std::move(points));
}

CloudOrError BagScans::OpenPoints(const BagEntry& scan) {
  RVSM_ASSIGN_OR_RETURN(const std::string_view message, files_.Fetch(scan.file, scan.address));
  // Label pictures are fetched while the cloud is still being read.
  message_ = message;
  const std::string place = topic().Place(files_, scan);
  const absl::StatusOr<RosCloud> cloud = ParseRosCloud(message_);
  CloudOrError points = cloud.ok() ? cloud->Open(place + ",", options_.cloud) : cloud.status();
  RVSM_RETURN_IF_ERROR(Within(points.status(), place));
  return points;
}

absl::StatusOr<std::vector<uint32_t>> BagScans::Project(const std::vector<Sight>& sights,
                                                        std::span<const Eigen::Vector3f> points,
                                                        const Eigen::Isometry3d& map_from_points) {
  std::vector<LabelPicture> pictures(sights.size());
  std::vector<LabelView> views;
  for (const Sight& sight : sights) {
    LabelPicture& labels = pictures[views.size()];
    RVSM_ASSIGN_OR_RETURN(labels, ReadLabels(sight));
    RVSM_ASSIGN_OR_RETURN(
        const Camera camera,
        sight.camera->WholeView(*sight.picture, labels.width, labels.height, options_.cloud.warn));
    views.push_back({camera, sight.camera_from_map * map_from_points, labels.view()});
    RVSM_RETURN_IF_ERROR(
        sight.camera->At(*sight.picture, ValidatePose(views.back().camera_from_points)));
  }
  return LabelsFromPictures(points, views);
}

absl::StatusOr<CloudSurvey> BagScans::Prepare(const BagEntry& scan, PlacedCloud& cloud) {
  RVSM_ASSIGN_OR_RETURN(std::vector<Sight> sights, SightsOf(scan));
  ++prepared_, without_picture_ += sights.empty() ? 1 : 0;
  if (depths_) depths_->WarnIfLookingUp(*cloud.map_from_cloud, options_.cloud.warn);
  std::optional<Sight> aligned;
  for (const Sight& sight : sights) {
    RVSM_ASSIGN_OR_RETURN(const bool is_aligned, IsAligned(scan, sight));
    if (is_aligned) aligned = sight;
  }
  const auto self = shared_from_this();
  cloud.open = [self, &scan, aligned] {
    return self->depths_ ? self->OpenDepths(scan, aligned, false) : self->OpenPoints(scan);
  };
  if (!aligned && !sights.empty()) {
    cloud.label = [self, sights](auto points, const Eigen::Isometry3d& map_from_points) {
      return self->Project(sights, points, map_from_points);
    };
    RVSM_RETURN_IF_ERROR(Project(sights, {}, sights[0].camera_from_map.inverse()).status());
  }
  RVSM_ASSIGN_OR_RETURN(const auto points,
                        depths_ ? OpenDepths(scan, aligned, true) : OpenPoints(scan));
  RVSM_ASSIGN_OR_RETURN(CloudSurvey survey, Survey(*points));
  any_labelled_ |= survey.labelled;
  return survey;
}

absl::Status BagScans::Finish() {
  const Warn& warn = options_.cloud.warn;
  if (depths_) scale_.Report(warn);
  if (labels_.empty()) {
    const auto pictures = contents_.OfKind(BagTopic::Kind::kPictures);
    if (!any_labelled_ && options_.label_topics.empty() && options_.cloud.label_field != kNoField)
      warn(absl::StrCat(
          Quoted(topic().name),
          " has no labels, so its points are obstacles without a class; give --label-field ",
          "with the field that holds them, or with none",
          pictures.size() > (depths_ ? 1 : 0)
              ? ", or --label-topic with one of " + ListOfTopics(pictures)
              : ""));
    return absl::OkStatus();
  }
  if (without_picture_ == prepared_)
    return Invalid(name_, ": no picture on ", ListOfTopics(choice_.label_pictures),
                   " is within 0.1 s of a scan on ", Quoted(topic().name),
                   "; check that they share a clock, or give --label-topic none");
  if (without_picture_ > 0)
    warn(absl::StrCat(without_picture_, " of ", prepared_,
                      " scans have no label picture within 0.1 s, so their points are obstacles "
                      "without a class"));
  return absl::OkStatus();
}

}  // namespace rvsm
