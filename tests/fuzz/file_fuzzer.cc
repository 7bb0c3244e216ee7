// Any bytes as a file. The program's name, such as ply_fuzzer, gives the kind.
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>

#include "files/backup_file.h"
#include "readers/pictures/picture.h"
#include "readers/poses/pose_file.h"
#include "readers/recordings/recording.h"
#include "readers/tables/class_file.h"
#include "readers/tables/correction_file.h"
#include "sim/scene.h"
#include "tests/support/must.h"

namespace rvsm {
namespace {

// A file in memory, behind a link that gives it an extension.
class FuzzedFile {
 public:
  FuzzedFile() {
    const std::string program = program_invocation_short_name;
    path_ = "input." + program.substr(0, program.find('_'));
    remove(path_);
    create_symlink("/proc/self/fd/" + std::to_string(descriptor_), path_);
  }

  const std::filesystem::path& Holding(const uint8_t* data, size_t size) {
    const auto length = static_cast<ssize_t>(size);
    if (ftruncate(descriptor_, length) != 0 || pwrite(descriptor_, data, size, 0) != length)
      std::abort();
    return path_;
  }

 private:
  int descriptor_ = memfd_create("input", 0);
  std::filesystem::path path_;
};

// What opens must also read to its end.
void FuzzRecording(const std::filesystem::path& path) {
  static const RecordingOptions options{.cloud = {.classes = sim::StreetSpec("map")}};
  const RecordingOrError recording = OpenRecording(path, options);
  for (size_t i = 0; recording.ok() && i < (*recording)->size(); ++i) {
    const Batch batch = Must((*recording)->Next());
    if (batch.labels.empty() ||
        batch.labels.size() != batch.points.size() + batch.map_points.size())
      std::abort();
  }
}

void FuzzPicture(const std::filesystem::path& path) {
  static const CloudOptions options{.classes = sim::StreetSpec("map")};
  if (const absl::StatusOr<Picture> picture = ReadPicture(path); picture.ok()) {
    ToDepths(*picture, std::nullopt).IgnoreError();
    ToLabels(*picture, LabelColors(options.classes), options).IgnoreError();
  }
}

void FuzzNumberFiles(const std::filesystem::path& path) {
  if (const auto file = ReadPoseFile(path); file.ok()) {
    for (const int64_t time_ns : file->times) {
      const auto pose = PoseAt(file->trajectory, time_ns + 7, [](const std::string&) {});
      file->At(time_ns, [](const std::string&) {}).IgnoreError();
      if (!pose || !pose->matrix().allFinite()) std::abort();
    }
  }
  ReadTimes(path).IgnoreError();
  ReadIntrinsics(path).IgnoreError();
  ReadCameraFromLidar(path).IgnoreError();
}

}  // namespace
}  // namespace rvsm

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static rvsm::FuzzedFile file;
  const std::filesystem::path& path = file.Holding(data, size);
  if (path.extension() == ".png") {
    rvsm::FuzzPicture(path);
  } else if (path.extension() == ".poses") {
    rvsm::FuzzNumberFiles(path);
  } else if (path.extension() == ".classes" || path.extension() == ".yaml") {
    if (const auto spec = rvsm::LoadClasses(path); spec.ok()) rvsm::Must(ValidateClasses(*spec));
  } else if (path.extension() == ".corrections") {
    rvsm::ReadCorrections(path, "files").IgnoreError();
  } else if (path.extension() == ".backup") {
    rvsm::ReadBackup(path, [](const auto&, auto) { return absl::OkStatus(); }).IgnoreError();
  } else {
    if (path.extension() == ".npy") rvsm::FuzzPicture(path);
    rvsm::FuzzRecording(path);
  }
  return 0;
}
