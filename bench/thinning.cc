#include <ctime>

#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "bench/endless_street.h"
#include "core/query/scorer.h"
#include "core/spec/label_table.h"
#include "rvsm/uploader.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

// One vehicle, with a server of its own.
class Upload {
 public:
  Upload(MapSpec spec, bool thin) : spec_(std::move(spec)) {
    spec_.name = "map";
    uploader_ = Must(Uploader::Start({.server = server_.address(),
                                      .map = "map",
                                      .create = spec_,
                                      .when_full = WhenFull::kRefuseNewest,
                                      .thin = thin}));
    // An uploader learns the map's settings with its first batch.
    Must(uploader_->Submit({.source = "start"})), Must(uploader_->Flush());
  }

  // Sends them at 10 Hz. Returns kB/s, and the cores that the server and the vehicle used.
  std::array<double, 3> Send(int scans, const std::function<Batch(int)>& batch) {
    const auto totals = [this] {
      return std::array{static_cast<double>(uploader_->stats().sent_bytes) / 1e3,
                        server_.CpuSeconds(), static_cast<double>(std::clock()) / CLOCKS_PER_SEC};
    };
    std::array<double, 3> used = totals();
    const double start = Now();
    for (int i = 0; i < scans; ++i) SleepUntil(start + 0.1 * i), Must(uploader_->Submit(batch(i)));
    Must(uploader_->Flush());
    std::ranges::transform(totals(), used, used.begin(), [scans](double after, double before) {
      return (after - before) * 10 / scans;
    });
    return used;
  }

  double MeanIou(std::span<const sim::Scan> scans) const {
    const Client client = server_.Connect();
    Must(client.WaitUntilTrained("map"));
    const LabelTable labels(spec_);
    const size_t classes = spec_.classes.size();
    Scorer scorer(classes);
    for (const sim::Scan& scan : scans) {
      const Answers answers = Must(client.Query("map", scan.MapPoints(), {Detail::kProbabilities}));
      for (size_t i = 0; i < scan.truth.size(); i += 3) {
        if (const uint8_t truth = labels[scan.truth[i]]; truth < classes)
          scorer.Add(truth, std::span(answers.probabilities).subspan(i * classes, classes));
      }
    }
    return 100 * scorer.Result().mean.iou;
  }

 private:
  MapSpec spec_;
  const ServerProcess server_;
  std::unique_ptr<Uploader> uploader_;
};

void PrintUse(const char* what, const std::array<double, 3>& used) {
  absl::PrintF("  %-8s %7.1f kB/s, server %.2f cores, vehicle %.2f cores\n", what, used[0], used[1],
               used[2]);
}

}  // namespace

void ThinnedUploads(const std::vector<std::filesystem::path>& sequences) {
  constexpr int kLeadIn = 100, kDriven = 300, kEnd = kLeadIn + kDriven, kParked = 300;
  const EndlessStreet street;
  const sim::Scene scene = sim::Street(-100, kEnd + 100);
  std::vector<sim::Scan> scored, parked;
  for (int x = kLeadIn; x < kEnd; x += 11) scored.push_back(sim::ScanScene(scene, x, -0.8, x));
  // Each has noise of its own, or a repeat would cost nothing.
  for (int i = 0; i < kParked + 50; ++i)
    parked.push_back(sim::ScanScene(scene, kEnd, -0.8, i, {.noisy_labels = false}));
  for (const bool thin : {false, true}) {
    absl::PrintF("\nUploads, %s\n", thin ? "thinned" : "whole");
    Upload upload(sim::StreetSpec("map"), thin);
    upload.Send(kLeadIn, [&](int i) { return street.At(i); });
    PrintUse("driving", upload.Send(kDriven, [&](int i) { return street.At(kLeadIn + i); }));
    absl::PrintF("  mIoU of the drive %.2f\n", upload.MeanIou(scored));
    upload.Send(50, [&](int i) { return parked[i].ToBatch(kEnd + 1 + i); });
    PrintUse("parked",
             upload.Send(kParked, [&](int i) { return parked[50 + i].ToBatch(kEnd + 51 + i); }));
    for (const std::filesystem::path& sequence : sequences) {
      const std::vector<sim::Scan> scans = ReadSequence(sequence);
      Upload real(PresetSpec("semantic-kitti").value_or(MapSpec()), thin);
      const double rate =
          real.Send(static_cast<int>(scans.size()), [&](int i) { return scans[i].ToBatch(i); })[0];
      absl::PrintF("  sequence %s: %.0f kB/s, mIoU %.2f\n", sequence.filename().string(), rate,
                   real.MeanIou(scans));
    }
  }
}

}  // namespace rvsm::bench
