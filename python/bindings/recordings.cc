#include <nanobind/stl/map.h>

#include "python/bindings/module.h"
#include "python/bindings/results.h"
#include "readers/live/live_scans.h"
#include "readers/tables/class_file.h"

namespace rvsm::python {
namespace {

// What a reader has warned of, until Python takes it. Thread-safe.
class Warnings {
 public:
  void Add(const std::string& warning) {
    constexpr size_t kMostWarnings = 10;
    const std::lock_guard lock(mutex_);
    if (waiting_.size() < kMostWarnings && std::ranges::count(waiting_, warning) == 0)
      waiting_.push_back(warning);
  }

  nb::list Take() {
    std::unique_lock lock(mutex_);
    const std::vector<std::string> taken = std::exchange(waiting_, {});
    lock.unlock();
    nb::list warnings;
    for (const std::string& warning : taken) warnings.append(Text(warning));
    return warnings;
  }

 private:
  std::mutex mutex_;
  std::vector<std::string> waiting_;
};

RecordingOptions ToRecordingOptions(const Arguments& from,
                                    const std::shared_ptr<Warnings>& warnings) {
  RecordingOptions options;
  from.Read("labels", options.labels), from.Read("origin", options.sensor_origin);
  options.poses = from.Get<std::string>("poses");
  options.intrinsics = from.Get<std::string>("intrinsics");
  options.viewpoint = static_cast<ViewpointIs>(from.Get<int>("viewpoint"));
  from.Read("depth_scale", options.depth_scale), from.Read("start_time_ns", options.start_time_ns);
  from.Read("topic", options.topic), from.Read("tf_topic", options.tf_topic);
  from.Read("label_topic", options.label_topics), from.Read("camera_info", options.camera_infos);
  from.Read("map_frame", options.map_frame), from.Read("pose_frame", options.pose_frame);
  from.Read("sensor_frame", options.sensor_frame);
  from.Read("label_field", options.cloud.label_field);
  from.Read("confidence_field", options.cloud.confidence_field);
  from.Read("time_field", options.cloud.time_field);
  if (from.Has("spec")) options.cloud.classes = ToSpec(from.Part("spec"));
  if (from.Has("class_file"))
    options.colors = Must(LoadClassTable(from.Get<std::string>("class_file"))).colors;
  options.cloud.warn = [warnings](const std::string& warning) { warnings->Add(warning); };
  return options;
}

// Python lets one thread at a time use it.
struct OpenedRecording {
  nb::dict Next() {
    return ToPython(Call([this](const CancelCheck&) { return recording->Next(); }));
  }

  std::unique_ptr<Recording> recording;
  std::shared_ptr<Warnings> warnings;
};

OpenedRecording OpenForPython(const Arguments& given) {
  const auto warnings = std::make_shared<Warnings>();
  RecordingOptions options = ToRecordingOptions(given, warnings);
  const auto path = given.Get<std::string>("path");
  auto recording = Call([&](const CancelCheck& check) {
    options.on_checked = [&check](size_t, size_t) {
      if (!check().ok()) throw std::runtime_error("interrupted");
    };
    return OpenRecording(path, options);
  });
  return {std::move(recording), warnings};
}

struct LiveReader {
  explicit LiveReader(const Arguments& given)
      : scans(ToRecordingOptions(given, warnings), given.Get<std::string>("base_frame"),
              given.Get<std::map<std::string, std::string>>("sensor_frames"),
              std::chrono::duration<double>(given.Get<double>("patience"))) {}

  void Add(const std::string& topic, const std::string& type, const nb::bytes& message,
           int64_t now_ns) {
    // Most messages are transforms, and for those the wait to get the GIL back would dominate.
    scans.Add(topic, type, std::string(message.c_str(), message.size()), now_ns);
  }

  nb::object Take(double timeout_s) {
    std::optional<LiveScan> scan;
    RunWithoutGil([&](const CancelCheck&) {
      const std::lock_guard lock(taking);
      scan = scans.Take(std::chrono::duration<double>(timeout_s));
    });
    if (!scan) return nb::none();
    OpenedRecording opened{std::move(scan->batches), warnings};
    nb::list batches;
    for (size_t i = 0; i < opened.recording->size(); ++i) batches.append(opened.Next());
    return Dict({{"batches", batches},
                 {"topic", Text(scan->topic)},
                 {"map_frame", Text(scan->map_frame)},
                 {"stamp_ns", nb::cast(scan->stamp_ns)},
                 {"base", scan->base ? ToPython(*scan->base) : nb::none()},
                 {"base_from_sensor",
                  scan->base_from_sensor ? ToPython(*scan->base_from_sensor) : nb::none()}});
  }

  nb::dict Counts() const {
    const LiveCounts counts = scans.counts();
    return Dict({{"received", nb::cast(counts.received)},
                 {"waiting", nb::cast(counts.waiting)},
                 {"taken", nb::cast(counts.taken)},
                 {"overtaken", nb::cast(counts.overtaken)},
                 {"unusable", nb::cast(counts.unusable)},
                 {"without_picture", nb::cast(counts.without_picture)},
                 {"problem", Text(counts.problem)}});
  }

  std::shared_ptr<Warnings> warnings = std::make_shared<Warnings>();
  LiveScans scans;
  std::mutex taking;
};

}  // namespace

void BindRecordings(nb::module_& module) {
  nb::class_<OpenedRecording>(module, "Recording")
      .def_static("open", OpenForPython)
      .def("size", [](const OpenedRecording& self) { return self.recording->size(); })
      .def("next", &OpenedRecording::Next)
      .def("warnings", [](const OpenedRecording& self) { return self.warnings->Take(); });
  nb::class_<LiveReader>(module, "LiveScans")
      .def(nb::init<const Arguments&>())
      .def("add", &LiveReader::Add)
      .def("take", &LiveReader::Take)
      .def("counts", &LiveReader::Counts)
      .def("warnings", [](const LiveReader& self) { return self.warnings->Take(); });
}

}  // namespace rvsm::python
