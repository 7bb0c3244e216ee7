#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "bench/endless_street.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

class DrivenServer {
 public:
  DrivenServer() { Must(client_.CreateMap(sim::StreetSpec("street"))); }

  // Without pacing. Returns the server's CPU seconds for each scan.
  double Drive(const EndlessStreet& street, int scans) {
    IngestStream stream = client_.OpenIngest("street");
    for (int i = 0; i < scans; ++i) Must(stream.Send(street.At(sent_++)));
    Must(stream.Finish());
    Must(client_.WaitUntilTrained("street"));
    const double before = std::exchange(cpu_s_, server_.CpuSeconds());
    return (cpu_s_ - before) / scans;
  }

  const Client& client() const { return client_; }
  double PeakMemoryMib() const { return server_.PeakMemoryMib(); }

 private:
  const ServerProcess server_{{"--log-retention-mib", "2048"}};
  const Client client_ = server_.Connect();
  int sent_ = 0;
  double cpu_s_ = 0;
};

}  // namespace

// The host's speed drifts, so the last tenth takes turns with the first tenth on a new server.
void LongDrive(int scans) {
  constexpr int kTurns = 10;
  const int tenth = scans / 10;
  const EndlessStreet street;
  DrivenServer old;
  absl::PrintF("\nLong drive, %d scans without pacing\n  %7s %18s %16s\n", scans, "scans",
               "server CPU ms/scan", "peak memory MiB");
  for (int part = 1; part < 10; ++part) {
    const double cpu_s = old.Drive(street, tenth);
    absl::PrintF("  %7d %18.1f %16.0f\n", part * tenth, 1e3 * cpu_s, old.PeakMemoryMib());
  }
  DrivenServer fresh;
  double first_s = 0, last_s = 0;
  for (int turn = 0; turn < kTurns; ++turn) {
    first_s += fresh.Drive(street, tenth / kTurns) / kTurns;
    last_s += old.Drive(street, tenth / kTurns) / kTurns;
  }
  absl::PrintF(
      "  the first tenth %.1f ms a scan, the last %.1f ms, %.2f times that; peak memory %.0f MiB\n",
      1e3 * first_s, 1e3 * last_s, last_s / first_s, old.PeakMemoryMib());
  const Answers start = Must(old.client().Query("street", {{Eigen::Vector3d(10, 0, 0)}}));
  absl::PrintF("  the start of the drive, read back from disk, is road: %s\n",
               start.best_class[0] == sim::kRoad ? "yes" : "NO");
}

}  // namespace rvsm::bench
