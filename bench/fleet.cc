#include <thread>

#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "bench/endless_street.h"
#include "rvsm/uploader.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {

void Overload(int memory_mib) {
  constexpr int kSources = 50;
  constexpr double kSeconds = 60;
  const EndlessStreet street;
  const ServerProcess server({"--memory-mib", std::to_string(memory_mib)});
  const Client planner = server.Connect();
  Must(planner.CreateMap(sim::StreetSpec("street")));
  std::stop_source enough;
  std::vector<std::jthread> sources;
  for (int i = 0; i < kSources; ++i) {
    sources.emplace_back([&, i] {
      IngestStream stream = server.Connect().OpenIngest("street", {.stop = enough.get_token()});
      for (int x = 0;; ++x) {
        Batch batch = street.At(x);
        batch.source = std::to_string(i);
        batch.map_from_sensor.translation().y() += 200 * i;
        if (!stream.Send(batch).ok()) break;
      }
    });
  }
  std::vector<double> queries;
  double most_staleness_s = 0;
  const std::vector<Eigen::Vector3d> points(100, {10, 0, 0});
  for (const double end = Now() + kSeconds; Now() < end;
       std::this_thread::sleep_for(std::chrono::milliseconds(100))) {
    queries.push_back(Time(1, [&] {
      Must(planner.Query("street", points, {Detail::kBestClass, true}));
    }));
    if (queries.size() % 10 == 0)
      most_staleness_s =
          std::max(most_staleness_s, Must(planner.DescribeMap("street")).staleness_s);
  }
  std::vector<double> shares(kSources);
  const std::vector<BatchInfo> batches = Must(planner.ListBatches("street"));
  enough.request_stop();
  for (const BatchInfo& batch : batches) ++shares[std::stoi(batch.source)];
  absl::PrintF("\nOverload, %d sources of plain scans for %.0f s, --memory-mib %d\n", kSources,
               kSeconds, memory_mib);
  absl::PrintF("  %d scans taken, from %.0f to %.0f a source; staleness up to %.0f s\n",
               batches.size(), Quantile(shares, 0), Quantile(shares, 1), most_staleness_s);
  absl::PrintF("  100-point query: median %.1f ms, p99 %.1f ms\n", 1e3 * Quantile(queries, 0.5),
               1e3 * Quantile(queries, 0.99));
  absl::PrintF("  peak memory %.0f MiB, %.2f of the setting\n", server.PeakMemoryMib(),
               server.PeakMemoryMib() / memory_mib);
}

void Revisions() {
  constexpr int kScans = 300;
  const EndlessStreet street;
  const ServerProcess server;
  const Client client = server.Connect();
  const ScratchFolder spool;
  const auto uploader = Must(Uploader::Start({.server = server.address(),
                                              .map = "street",
                                              .create = sim::StreetSpec("street"),
                                              .spool = spool.path(),
                                              .when_full = WhenFull::kRefuseNewest}));
  std::vector<double> submits;
  const double ingest_s = Time(1, [&] {
    for (int x = 0; x < kScans; ++x) {
      while (uploader->stats().waiting > 16)
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
      submits.push_back(Time(1, [&] { Must(uploader->Submit(street.At(x))); }));
    }
    Must(uploader->Flush());
    Must(client.WaitUntilTrained("street"));
  });
  absl::PrintF("\nRevisions, on %d scans that took %.1f s to upload and train\n", kScans, ingest_s);
  absl::PrintF("  Submit: median %.2f ms, p99 %.2f ms; %d bytes a scan\n",
               1e3 * Quantile(submits, 0.5), 1e3 * Quantile(submits, 0.99),
               uploader->stats().sent_bytes / kScans);
  for (const int count : {1, kScans}) {
    Correction correction{"simulator"};
    for (int x = kScans - count; x < kScans; ++x)
      correction.poses.push_back(
          {street.At(x).id,
           Eigen::Translation3d(0, count == 1 ? 0.5 : 1, 0) * street.At(x).map_from_sensor});
    const double reply_s = Time(1, [&] { Must(client.CorrectPoses("street", correction)); });
    const double all_s = reply_s + Time(1, [&] { Must(client.WaitUntilTrained("street")); });
    absl::PrintF("  correcting the last %d: reply in %.1f s, trained in %.1f s, %.2f of that\n",
                 count, reply_s, all_s, all_s / ingest_s);
  }
  absl::PrintF("  peak memory %.0f MiB\n", server.PeakMemoryMib());
}

}  // namespace rvsm::bench
