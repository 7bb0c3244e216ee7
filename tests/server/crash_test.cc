// The built server, killed at random moments while several sources stream and revise.
#include <fstream>
#include <map>
#include <thread>

#include "tests/support/expect.h"
#include "tests/support/log_order.h"
#include "tests/support/server_process.h"

namespace rvsm {
namespace {

int CrashRounds() {
  const char* rounds = std::getenv("RVSM_CRASH_ROUNDS");  // NOLINT(concurrency-mt-unsafe)
  return rounds == nullptr ? 6 : std::stoi(rounds);
}

// Sends scans along the street, some a metre off and then corrected, some then retracted. After a
// failure it goes on from the first step that was not acknowledged.
class FlakySource {
 public:
  FlakySource(int index, const std::vector<sim::Scan>& scans) : index_(index), scans_(scans) {}

  // Until a step fails, or all steps of a batch are done and `enough` is set.
  absl::Status Run(const Client& client, bool enough = false) {
    do {
      if (!sent_) {
        Batch batch = BatchAt(next_);
        if (IsCorrected(next_)) batch.map_from_sensor.pretranslate(Eigen::Vector3d(0.8, 0.6, 0));
        if (auto ack = client.Ingest("map", batch); !ack.ok()) return ack.status();
        sent_ = true;
      }
      if (absl::Status status = Revise(client); !status.ok()) return status;
      sent_ = false;
      ++next_;
    } while (!enough);
    return absl::OkStatus();
  }

  // Before anything is sent again, which would hide a loss.
  void ExpectAcknowledgedIsThere(const Client& client) const {
    const std::vector<BatchInfo> batches = Must(client.ListBatches("map", name()));
    ASSERT_GE(batches.size(), next_ + (sent_ ? 1 : 0));
    ASSERT_LE(batches.size(), next_ + 1);
    for (uint64_t id = 0; id < next_; ++id) {
      ASSERT_EQ(batches[id].id, id);
      ASSERT_EQ(batches[id].state == BatchState::kRetracted, IsRetracted(id));
      const Eigen::Isometry3d right = BatchAt(id).map_from_sensor;
      ASSERT_EQ(batches[id].map_from_sensor.value_or(right).matrix(), right.matrix());
    }
  }

  void SendIfItSurvives(const LoggedBatch& logged, IngestStream& stream) const {
    if (logged.source == name() && !IsRetracted(logged.id)) Must(stream.Send(BatchAt(logged.id)));
  }

 private:
  static bool IsCorrected(uint64_t id) { return id % 13 == 3; }
  static bool IsRetracted(uint64_t id) { return id % 17 == 5; }
  std::string name() const { return "source-" + std::to_string(index_); }

  Batch BatchAt(uint64_t id) const {
    Batch batch = scans_[(id + 5 * index_) % scans_.size()].ToBatch(static_cast<int64_t>(id));
    batch.source = name();
    batch.time_ns += index_;
    batch.map_from_sensor.translation().y() += 30 * static_cast<double>(id / scans_.size() % 4);
    return batch;
  }

  absl::Status Revise(const Client& client) const {
    const Batch batch = BatchAt(next_);
    absl::Status status;
    if (IsCorrected(next_))
      status = client.CorrectPoses("map", {name(), {{next_, batch.map_from_sensor}}}).status();
    if (status.ok() && IsRetracted(next_))
      status = client.RetractBatches("map", {name(), {batch.time_ns, batch.time_ns}}).status();
    return status;
  }

  int index_;
  const std::vector<sim::Scan>& scans_;
  uint64_t next_ = 0;
  bool sent_ = false;
};

void ExpectSameMap(const Client& client, const Client& undisturbed,
                   const std::vector<sim::Scan>& scans) {
  std::vector<Eigen::Vector3d> points;
  for (const sim::Scan& scan : scans) {
    for (const Eigen::Vector3d& point : scan.MapPoints()) {
      const auto n = static_cast<double>(points.size() % 8);
      points.emplace_back(point +
                          Eigen::Vector3d(0, 30 * std::floor(n / 2), 0.5 * std::fmod(n, 2)));
    }
  }
  for (const Client* one : {&client, &undisturbed}) Must(one->WaitUntilTrained("map"));
  const Fields fields{Detail::kUncertainty, true};
  const Answers answers = Must(client.Query("map", points, fields)),
                wanted = Must(undisturbed.Query("map", points, fields));
  EXPECT_GT(std::ranges::count(wanted.occupancy, Occupancy::kOccupied), 1000);
  EXPECT_TRUE(answers.probabilities == wanted.probabilities &&
              answers.uncertainty == wanted.uncertainty);
  EXPECT_TRUE(answers.occupancy == wanted.occupancy);
  const MapInfo info = Must(client.DescribeMap("map")),
                right = Must(undisturbed.DescribeMap("map"));
  EXPECT_EQ(std::tie(info.batches, info.points, info.tiles, info.model_bytes),
            std::tie(right.batches, right.points, right.tiles, right.model_bytes));
  std::cout << info.batches << " batches in the map, " << info.retracted_batches << " retracted\n";
}

// Under the simulated power loss, the files whose folder was not synced are lost too.
void CutOff(ServerProcess& server) {
  server.Kill();
  std::vector<std::filesystem::path> twins;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(server.data())) {
    if (entry.path().extension() == ".unsynced") twins.push_back(entry.path());
  }
  for (const std::filesystem::path& twin : twins)
    remove(twin), remove(twin.parent_path() / twin.stem().string().substr(1));
}

void KillAtRandom(uint32_t seed, const std::vector<std::string>& environment) {
  std::vector<sim::Scan> scans;
  for (int x = 0; x < 24; ++x) scans.push_back(ThinScan(x, x));
  std::vector<FlakySource> sources;
  for (int i = 0; i < 4; ++i) sources.emplace_back(i, scans);
  // A small log makes for frequent checkpoints and trimming.
  ServerProcess server({"--log-retention-mib", "32"}, environment);
  Must(server.Connect().CreateMap(sim::StreetSpec("map")));
  std::mt19937 random(seed);
  for (int round = 0; round < CrashRounds(); ++round) {
    {
      const Client client = server.Connect();
      std::vector<std::jthread> threads;
      for (FlakySource& source : sources)
        threads.emplace_back(
            [&] { EXPECT_EQ(source.Run(client).code(), absl::StatusCode::kUnavailable); });
      absl::SleepFor(absl::Seconds(Uniform(random, 0, 1)));
      CutOff(server);
    }
    if (round % 3 == 1) {
      server.Launch();  // And killed while it recovers.
      absl::SleepFor(absl::Seconds(Uniform(random, 0, 0.2)));
      CutOff(server);
    }
    server.Start();
    for (const FlakySource& source : sources)
      ASSERT_NO_FATAL_FAILURE(source.ExpectAcknowledgedIsThere(server.Connect()))
          << "round " << round;
  }
  for (FlakySource& source : sources) Must(source.Run(server.Connect(), /*enough=*/true));
  const ServerProcess undisturbed;
  Must(undisturbed.Connect().CreateMap(sim::StreetSpec("map")));
  IngestStream stream = undisturbed.Connect().OpenIngest("map");
  for (const LoggedBatch& logged : LogOrder(server)) {
    for (const FlakySource& source : sources) source.SendIfItSurvives(logged, stream);
  }
  Must(stream.Finish());
  ExpectSameMap(server.Connect(), undisturbed.Connect(), scans);
  // What was trained without a sync must come back too.
  CutOff(server);
  EXPECT_EQ(RunRvsm({"check", "--data", server.data()}), 0);
  server.Start();
  ExpectSameMap(server.Connect(), undisturbed.Connect(), scans);
}

TEST(Crash, AcknowledgedBatchesAndRevisionsSurviveKills) { KillAtRandom(1, {}); }

TEST(Crash, AcknowledgedBatchesAndRevisionsSurvivePowerLosses) {
  KillAtRandom(2, {"LD_PRELOAD=" RVSM_POWER_LOSS});
}

TEST(Crash, TheSimulatedPowerLossDoesLoseUnsyncedWrites) {
  ServerProcess server({}, {"LD_PRELOAD=" RVSM_POWER_LOSS});
  Must(server.Connect().CreateMap(sim::StreetSpec("map")));
  Must(server.Connect().Ingest("map", Kerbside().ToBatch()));
  Must(server.Connect().WaitUntilTrained("map"));
  CutOff(server);
  for (const auto& file : std::filesystem::directory_iterator(server.data() / "submaps-0")) {
    if (file.path().extension() != ".log") continue;
    std::ifstream in(file.path(), std::ios::binary);
    EXPECT_THAT(std::string(std::istreambuf_iterator<char>(in), {}), Each('\0'));
  }
  server.Start();
  EXPECT_EQ(Must(server.Connect().DescribeMap("map")).batches, 1);
}

}  // namespace
}  // namespace rvsm
