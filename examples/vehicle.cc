// A vehicle that drives down the simulated street and uploads what it sees, link or no link.
#include <iostream>

#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "credentials.h"
#include "rvsm/uploader.h"
#include "sim/lidar.h"

absl::Status Drive(const std::string& server, const std::string& spool, int scans,
                   const std::string& name, int direction) {
  const auto uploader = rvsm::Uploader::Start({.server = server,
                                               .client = CredentialsFromEnvironment(),
                                               .map = "street",
                                               .create = rvsm::sim::StreetSpec("street"),
                                               .spool = spool,
                                               .max_bytes = 4'000'000'000,
                                               .when_full = rvsm::WhenFull::kDropOldest,
                                               .thin = true});
  if (!uploader.ok()) return uploader.status();

  const rvsm::sim::Scene street = rvsm::sim::Street(-scans - 100, scans + 100);
  absl::Time due = absl::Now();
  for (int x = 0; x < scans; ++x, due += absl::Milliseconds(100)) {
    absl::SleepFor(due - absl::Now());
    const rvsm::sim::Scan scan = rvsm::sim::ScanScene(street, direction * x, direction * -0.8, x);
    const int64_t time_ns = absl::ToUnixNanos(due);
    const rvsm::Batch batch{.source = name,
                            .id = static_cast<uint64_t>(time_ns),
                            .time_ns = time_ns,
                            .map_from_sensor = scan.map_from_sensor,
                            .points = scan.points,
                            .labels = scan.labels};
    if (absl::Status status = (*uploader)->Submit(batch); !status.ok()) return status;
  }
  if (absl::Status status = (*uploader)->WaitUntilSpooled(); !status.ok()) return status;
  std::cout << "all scans are safe" << std::endl;

  absl::Status flushed = (*uploader)->Flush();
  const rvsm::UploadStats stats = (*uploader)->stats();
  std::cout << stats.acknowledged << " acknowledged, " << stats.dropped << " dropped, "
            << stats.sent_bytes << " bytes sent\n";
  return flushed;
}

int main(int argc, char** argv) {
  int scans = 0, direction = 1;
  if ((argc != 4 && argc != 6) ||
      (argc == 6 &&
       (!absl::SimpleAtoi(argv[5], &direction) || (direction != 1 && direction != -1))) ||
      !absl::SimpleAtoi(argv[3], &scans) || scans < 0 || scans > 100'000) {
    std::cerr << "usage: vehicle HOST:PORT SPOOL_FOLDER SCANS [NAME 1|-1]\n";
    return 2;
  }
  const absl::Status status =
      Drive(argv[1], argv[2], scans, argc == 6 ? argv[4] : "rover", direction);
  if (!status.ok()) std::cerr << status.message() << "\n";
  return status.ok() ? 0 : 1;
}
