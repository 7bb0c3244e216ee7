#include "rvsm/uploader.h"

#include "python/bindings/closable.h"
#include "python/bindings/module.h"
#include "python/bindings/results.h"

namespace rvsm::python {
namespace {

struct LastRejection {
  std::mutex mutex;
  absl::Status status;
};

struct Uploading {
  Closable<Uploader> uploader;
  std::shared_ptr<LastRejection> rejection;
};

Uploading StartUploading(const Arguments& given) {
  const auto rejection = std::make_shared<LastRejection>();
  UploaderOptions options{.client = ToClientOptions(given)};
  given.Read("server", options.server), given.Read("map", options.map);
  if (given.Has("create")) options.create = ToSpec(given.Part("create"));
  options.spool = given.Get<std::string>("spool");
  given.Read("thin", options.thin);
  given.Read("max_bytes", options.max_bytes), given.Read("compact_step_m", options.compact_step_m);
  options.when_full = static_cast<WhenFull>(given.Get<int>("when_full"));
  options.on_rejected = [rejection](const absl::Status& status) {
    const std::lock_guard lock(rejection->mutex);
    rejection->status = status;
  };
  return {{"uploader", Call([&](const CancelCheck&) { return Uploader::Start(options); })},
          rejection};
}

nb::dict StatsOf(const Uploading& self) {
  const UploadStats stats = self.uploader.Open()->stats();
  std::unique_lock lock(self.rejection->mutex);
  const absl::Status rejection = self.rejection->status;
  lock.unlock();
  return Dict({{"submitted", nb::cast(stats.submitted)},
               {"recovered", nb::cast(stats.recovered)},
               {"waiting", nb::cast(stats.waiting)},
               {"acknowledged", nb::cast(stats.acknowledged)},
               {"dropped", nb::cast(stats.dropped)},
               {"rejected", nb::cast(stats.rejected)},
               {"damaged", nb::cast(stats.damaged)},
               {"refused", nb::cast(stats.refused)},
               {"stranded", nb::cast(stats.stranded)},
               {"skipped_poses", nb::cast(stats.skipped_poses)},
               {"waiting_bytes", nb::cast(stats.waiting_bytes)},
               {"unspooled", nb::cast(stats.unspooled)},
               {"sent_bytes", nb::cast(stats.sent_bytes)},
               {"failures", nb::cast(stats.failures)},
               {"clock_warnings", nb::cast(stats.clock_warnings)},
               {"clock_warning", Text(stats.clock_warning)},
               {"link_error", ToPython(stats.link)},
               {"spool_error", ToPython(stats.spool)},
               {"last_rejection", ToPython(rejection)}});
}

template <absl::Status (Uploader::*Wait)(const CallOptions&)>
void WaitFor(const Uploading& self, std::optional<double> timeout_s) {
  const auto uploader = self.uploader.Open();
  CallWaiting(timeout_s, [&](const CallOptions& call) { return ((*uploader).*Wait)(call); });
}

}  // namespace

void BindUploader(nb::module_& module) {
  nb::class_<Uploading>(module, "Uploader")
      .def_static("start", StartUploading)
      .def("add",
           [](const Uploading& self, const Arguments& given) {
             const auto uploader = self.uploader.Open();
             const Batch batch = ToBatch(given);
             Call([&](const CancelCheck&) { return uploader->Submit(batch); });
           })
      .def("correct_poses",
           [](const Uploading& self, const Arguments& given) {
             const auto uploader = self.uploader.Open();
             const Correction correction = ToCorrection(given);
             Call([&](const CancelCheck&) { return uploader->Correct(correction); });
           })
      .def("flush", WaitFor<&Uploader::Flush>, nb::arg("timeout").none())
      .def("wait_until_spooled", WaitFor<&Uploader::WaitUntilSpooled>, nb::arg("timeout").none())
      .def("stats", StatsOf)
      .def("close", [](Uploading& self) { self.uploader.Close(); });
}

}  // namespace rvsm::python
