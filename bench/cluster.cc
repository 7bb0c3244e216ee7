
#include <random>
#include <thread>

#include "bench/benchmarks.h"
#include "bench/endless_street.h"
#include "bench/nats_servers.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

constexpr int kShards = 16, kScansAVehicle = 30;
constexpr double kCityM = 10'000;

// Nodes with equal shares of the shards and one replica, or without nodes a single server.
class Deployment {
 public:
  explicit Deployment(int nodes, int idle_nodes = 0) {
    if (nodes == 0) {
      servers.emplace_back();
    } else {
      nats = std::make_unique<NatsServers>();
    }
    for (int i = 0; i < nodes + idle_nodes; ++i) {
      const std::string shards =
          absl::StrFormat("%d-%d", i * kShards / nodes, (i + 1) * kShards / nodes - 1);
      servers.emplace_back(std::vector<std::string>{"--nats", nats->addresses(), "--shards",
                                                    i < nodes ? shards : "none"});
    }
    for (const ServerProcess& server : servers) clients.push_back(server.Connect());
    Must(clients[0].CreateMap(sim::StreetSpec("city")));
  }

  // Of each server, and last of the busiest of NATS.
  std::vector<double> CpuSeconds() const {
    std::vector<double> seconds;
    for (const ServerProcess& server : servers) seconds.push_back(server.CpuSeconds());
    seconds.push_back(0);
    if (!nats) return seconds;
    for (const Process& process : nats->processes())
      seconds.back() = std::max(seconds.back(), process.CpuSeconds());
    return seconds;
  }

  template <typename Work>
  std::vector<double> CpuSecondsOf(Work work) const {
    const std::vector<double> before = CpuSeconds();
    work();
    std::vector<double> seconds = CpuSeconds();
    std::ranges::transform(seconds, before, seconds.begin(), std::minus());
    return seconds;
  }

  std::unique_ptr<NatsServers> nats;
  std::list<ServerProcess> servers;
  std::vector<Client> clients;
};

double FolderBytes(const std::filesystem::path& folder) {
  double bytes = 0;
  std::error_code gone;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder, gone)) {
    const uintmax_t size = entry.file_size(gone);
    if (!gone) bytes += static_cast<double>(size);
  }
  return bytes;
}

template <typename Work>
void InParallel(int threads, Work work) {
  std::vector<std::jthread> pool;
  for (int i = 0; i < threads; ++i) pool.emplace_back(work, i);
}

// At 10 Hz from a place of its own, with a query of the road ahead after each scan. Returns the
// seconds that each acknowledgement and each query took.
std::array<std::vector<double>, 2> Drive(const EndlessStreet& street, const Client& client,
                                         int vehicle) {
  std::mt19937 random(vehicle);
  std::uniform_real_distribution<double> unit(0, 1);
  const double heading = 2 * std::numbers::pi * unit(random);
  const Eigen::Isometry3d city_from_street =
      Eigen::Translation3d{kCityM * unit(random), kCityM * unit(random), 0} *
      Eigen::AngleAxisd(heading, Eigen::Vector3d::UnitZ());
  std::array<std::vector<double>, 2> seconds;
  const double start = Now();
  for (int x = 0; x < kScansAVehicle; ++x) {
    Batch batch = street.At(x);
    batch.source = std::to_string(vehicle);
    batch.map_from_sensor = city_from_street * batch.map_from_sensor;
    seconds[0].push_back(Time(1, [&] {
      IngestStream stream = client.OpenIngest("city");
      Must(stream.Send(batch, kCompactStepM));
      Must(stream.Finish());
    }));
    std::vector<Eigen::Vector3d> ahead(100);
    for (int i = 0; i < 100; ++i)
      ahead[i] = city_from_street * Eigen::Vector3d(x + 0.5 * i, i % 7 - 3.0, 0);
    seconds[1].push_back(Time(1, [&] {
      Must(client.Query("city", ahead, {Detail::kBestClass, true}));
    }));
    SleepUntil(start + 0.1 * (x + 1));
  }
  return seconds;
}

// Returns the CPU seconds of the busiest node.
double RunFleet(const EndlessStreet& street, int nodes, int vehicles) {
  const Deployment deployment(nodes);
  const std::vector<Client>& clients = deployment.clients;
  std::vector<std::array<std::vector<double>, 2>> drives(vehicles);
  const double start = Now(), scans = vehicles * kScansAVehicle;
  const std::vector<double> cpu = deployment.CpuSecondsOf([&] {
    // In turn, so that the machine has time to spare and trains as often as it would for one.
    for (int i = 0; i < vehicles; ++i) drives[i] = Drive(street, clients[i % clients.size()], i);
    Must(clients[0].WaitUntilTrained("city"));
  });
  const MapInfo info = Must(clients[0].DescribeMap("city"));
  absl::PrintF("  %s: %d scans in %.0f s, %d tiles, a model of %d bytes\n",
               nodes == 0 ? "single server" : absl::StrFormat("cluster of %d", nodes), info.batches,
               Now() - start, info.tiles, info.model_bytes);
  for (size_t i = 0; const ServerProcess& server : deployment.servers)
    absl::PrintF("    node: %.1f ms of CPU and %.0f kB of disk a scan, peak memory %.0f MiB\n",
                 1e3 * cpu[i++] / scans, FolderBytes(server.data()) / scans / 1e3,
                 server.PeakMemoryMib());
  if (deployment.nats)
    absl::PrintF("    NATS: %.1f ms of CPU and %.0f kB of disk a scan, peak memory %.0f MiB\n",
                 1e3 * cpu.back() / scans,
                 FolderBytes(deployment.nats->first_store()) / scans / 1e3,
                 deployment.nats->processes().front().PeakMemoryMib());
  for (const size_t kind : {0, 1}) {
    std::vector<double> all;
    for (const auto& drive : drives) all.insert(all.end(), drive[kind].begin(), drive[kind].end());
    absl::PrintF("    %s: median %.1f ms, p99 %.1f ms\n", kind == 0 ? "ack" : "query",
                 1e3 * Quantile(all, 0.5), 1e3 * Quantile(all, 0.99));
  }
  return *std::max_element(cpu.begin(), cpu.end() - 1);
}

// What a batch costs besides its points: the part that more nodes do not share out.
void RunTinyBatches(int batches) {
  constexpr int kSources = 32;
  const Deployment deployment(1, 1);
  const std::vector<Eigen::Vector3d> point = {{1, 1, 1}};
  const std::vector<uint32_t> label = {sim::kRoad};
  const double start = Now();
  const std::vector<double> cpu = deployment.CpuSecondsOf([&] {
    InParallel(kSources, [&](int source) {
      IngestStream stream = deployment.clients[0].OpenIngest("city");
      for (int id = source; id < batches; id += kSources)
        Must(stream.Send({.source = std::to_string(source),
                          .id = static_cast<uint64_t>(id),
                          .map_points = point,
                          .labels = label}));
      Must(stream.Finish());
    });
    Must(deployment.clients[1].DescribeMap("city"));
  });
  const double seconds = Now() - start;
  absl::PrintF("  %d batches of one point from %d sources: %.0f a second, on about %.1f cores\n",
               batches, kSources, batches / seconds, (cpu[0] + cpu[1] + 3 * cpu[2]) / seconds);
  absl::PrintF("    each costs NATS %.2f ms, and a node with no shards %.2f ms and %.0f bytes\n",
               1e3 * cpu.back() / batches, 1e3 * cpu[1] / batches,
               FolderBytes(deployment.servers.back().data()) / batches);
}

}  // namespace

void Cluster(int scans) {
  const EndlessStreet street;
  const int vehicles = scans / kScansAVehicle;
  absl::PrintF("\nA cluster, with %d vehicles of %d scans each\n", vehicles, kScansAVehicle);
  const double single = RunFleet(street, 0, vehicles), one = RunFleet(street, 1, vehicles);
  for (const int nodes : {2, 4}) {
    const double busiest = RunFleet(street, nodes, vehicles);
    absl::PrintF("    the busiest does %.1f%% of one node's work, %.1f%% of a single server's\n",
                 100 * busiest / one, 100 * busiest / single);
  }
  RunTinyBatches(10 * scans);
}

}  // namespace rvsm::bench
