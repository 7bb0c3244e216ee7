#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "bench/endless_street.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {

void LongDrive(int scans) {
  const EndlessStreet street;
  const ServerProcess server({"--log-retention-mib", "2048"});
  const Client client = server.Connect();
  Must(client.CreateMap(sim::StreetSpec("street")));
  absl::PrintF("\nLong drive, %d scans without pacing\n  %7s %18s %13s %16s\n", scans, "scans",
               "server CPU ms/scan", "pending tiles", "peak memory MiB");
  IngestStream stream = client.OpenIngest("street");
  const int part = scans / 10;
  for (int sent = 0; sent + part <= scans;) {
    const double cpu_before = server.CpuSeconds();
    for (int i = 0; i < part; ++i) Must(stream.Send(street.At(sent++)));
    absl::PrintF("  %7d %18.1f %13d %16.0f\n", sent,
                 1e3 * (server.CpuSeconds() - cpu_before) / part,
                 Must(client.DescribeMap("street")).pending_tiles, server.PeakMemoryMib());
  }
  Must(stream.Finish());
  const Answers start = Must(client.Query("street", {{Eigen::Vector3d(10, 0, 0)}}));
  absl::PrintF("  the start of the drive, read back from disk, is road: %s\n",
               start.best_class[0] == sim::kRoad ? "yes" : "NO");
}

}  // namespace rvsm::bench
