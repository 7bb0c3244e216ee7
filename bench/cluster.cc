
#include <random>
#include <thread>

#include "bench/benchmarks.h"
#include "bench/endless_street.h"
#include "bench/nats_servers.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

constexpr int kShards = 16, kScansAVehicle = 30, kVehiclesATurn = 10;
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

// At 10 Hz from a place of its own, with a query of the road ahead after each scan. Adds the
// seconds that each acknowledgement and each query took.
void Drive(const EndlessStreet& street, const Client& client, int vehicle,
           std::vector<double>& acks, std::vector<double>& queries) {
  std::mt19937 random(vehicle);
  std::uniform_real_distribution<double> unit(0, 1);
  const double heading = 2 * std::numbers::pi * unit(random);
  const Eigen::Isometry3d city_from_street =
      Eigen::Translation3d{kCityM * unit(random), kCityM * unit(random), 0} *
      Eigen::AngleAxisd(heading, Eigen::Vector3d::UnitZ());
  const double start = Now();
  for (int x = 0; x < kScansAVehicle; ++x) {
    Batch batch = street.At(x);
    batch.source = std::to_string(vehicle);
    batch.map_from_sensor = city_from_street * batch.map_from_sensor;
    acks.push_back(Time(1, [&] {
      IngestStream stream = client.OpenIngest("city");
      Must(stream.Send(batch, kCompactStepM));
      Must(stream.Finish());
    }));
    std::vector<Eigen::Vector3d> ahead(100);
    for (int i = 0; i < 100; ++i)
      ahead[i] = city_from_street * Eigen::Vector3d(x + 0.5 * i, i % 7 - 3.0, 0);
    queries.push_back(Time(1, [&] {
      Must(client.Query("city", ahead, {Detail::kBestClass, true}));
    }));
    SleepUntil(start + 0.1 * (x + 1));
  }
}

// One deployment's costs of the fleet's drives.
class Trial {
 public:
  explicit Trial(int nodes)
      : nodes_(nodes), deployment_(nodes), cpu_(deployment_.servers.size() + 1) {}

  // One by one, so that the machine has time to spare and trains as often as it would for one.
  void Run(const EndlessStreet& street, int first_vehicle, int end_vehicle) {
    const std::vector<Client>& clients = deployment_.clients;
    const double start = Now();
    const std::vector<double> cpu = deployment_.CpuSecondsOf([&] {
      for (int i = first_vehicle; i < end_vehicle; ++i)
        Drive(street, clients[i % clients.size()], i, acks_, queries_);
      Must(clients[0].WaitUntilTrained("city"));
    });
    seconds_ += Now() - start;
    std::ranges::transform(cpu_, cpu, cpu_.begin(), std::plus());
  }

  double BusiestCpuSeconds() const { return *std::max_element(cpu_.begin(), cpu_.end() - 1); }

  void Report() {
    const auto scans = static_cast<double>(acks_.size());
    const std::vector<double> ever = deployment_.CpuSeconds();
    const MapInfo info = Must(deployment_.clients[0].DescribeMap("city"));
    absl::PrintF("  %s: %d scans in %.0f s, %d tiles, a model of %d bytes\n",
                 nodes_ == 0 ? "single server" : absl::StrFormat("cluster of %d", nodes_),
                 info.batches, seconds_, info.tiles, info.model_bytes);
    for (size_t i = 0; const ServerProcess& server : deployment_.servers) {
      absl::PrintF(
          "    node: %.1f ms of CPU and %.0f kB of disk a scan, peak memory %.0f MiB; "
          "%.1f s of CPU between turns\n",
          1e3 * cpu_[i] / scans, FolderBytes(server.data()) / scans / 1e3, server.PeakMemoryMib(),
          ever[i] - cpu_[i]);
      ++i;
    }
    if (const auto& nats = deployment_.nats)
      absl::PrintF("    NATS: %.1f ms of CPU and %.0f kB of disk a scan, peak memory %.0f MiB\n",
                   1e3 * cpu_.back() / scans, FolderBytes(nats->first_store()) / scans / 1e3,
                   nats->processes().front().PeakMemoryMib());
    for (const auto& [name, times] : {std::pair("ack", acks_), {"query", queries_}})
      absl::PrintF("    %s: median %.1f ms, p99 %.1f ms\n", name, 1e3 * Quantile(times, 0.5),
                   1e3 * Quantile(times, 0.99));
  }

 private:
  int nodes_;
  Deployment deployment_;
  std::vector<double> cpu_, acks_, queries_;
  double seconds_ = 0;
};

// The deployments take turns, so that a change in the machine's speed falls on all alike.
void RunFleet(int vehicles) {
  const EndlessStreet street;
  Trial single(0), one(1), two(2), four(4);
  for (int first = 0; first < vehicles; first += kVehiclesATurn) {
    for (Trial* trial : {&single, &one, &two, &four})
      trial->Run(street, first, std::min(first + kVehiclesATurn, vehicles));
  }
  single.Report();
  one.Report();
  for (Trial* trial : {&two, &four}) {
    trial->Report();
    absl::PrintF("    the busiest does %.1f%% of one node's work, %.1f%% of a single server's\n",
                 100 * trial->BusiestCpuSeconds() / one.BusiestCpuSeconds(),
                 100 * trial->BusiestCpuSeconds() / single.BusiestCpuSeconds());
  }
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
  const int vehicles = scans / kScansAVehicle;
  absl::PrintF("\nA cluster, with %d vehicles of %d scans each\n", vehicles, kScansAVehicle);
  RunFleet(vehicles);
  RunTinyBatches(10 * scans);
}

}  // namespace rvsm::bench
