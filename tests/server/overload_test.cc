// More batches than a server can take.
#include <future>
#include <numeric>
#include <thread>

#include "server/log/admission.h"
#include "server/log/request_budget.h"
#include "tests/support/eventually.h"
#include "tests/support/expect.h"
#include "tests/support/server_process.h"

namespace rvsm {
namespace {

TEST(Admission, SharesByCostNotByTheNumberOfStreams) {
  Admission admission(1);
  Must(admission.Enter("first", 1, absl::OkStatus));
  std::string order;
  {
    std::vector<std::jthread> threads;
    for (const char name : std::string("aaaaaabbc")) {
      threads.emplace_back([&, name, source = std::string(1, name)] {
        Must(admission.Enter(source, name == 'b' ? 25 : 10, absl::OkStatus));
        order += name;
        admission.Leave(source);
      });
      EXPECT_TRUE(Eventually([&] { return admission.waiting() == threads.size(); }));
    }
    admission.Leave("first");
  }
  EXPECT_EQ(order, "abcaabaaa");
}

TEST(Admission, ASourceWaitsForItselfAndACancelledWaitHoldsNobodyUp) {
  Admission admission(2);
  const std::string source = "a";
  Must(admission.Enter(source, 1, absl::OkStatus));
  EXPECT_TRUE(absl::IsCancelled(admission.Enter(source, 1, [] { return absl::CancelledError(); })));
  EXPECT_TRUE(admission.Enter("b", 1, [] { return absl::CancelledError(); }).ok());
  admission.Leave(source);
  EXPECT_TRUE(admission.Enter(source, 1, [] { return absl::CancelledError(); }).ok());
}

TEST(RequestBudget, HeldBatchesStopReadingButIdleStreamsDoNot) {
  RequestBudget budget(100);
  RequestBudget::Share idle(budget);
  Must(idle.Reserve("a", 1000, absl::OkStatus));
  std::optional<RequestBudget::Share> held(std::in_place, budget);
  Must(held->Reserve("a", 1, absl::OkStatus));
  held->Settle("a", 100);
  RequestBudget::Share next(budget);
  int polls = 0;
  EXPECT_TRUE(absl::IsCancelled(next.Reserve(
      "a", 1, [&polls] { return ++polls < 5 ? absl::OkStatus() : absl::CancelledError(); })));
  held.reset();
  EXPECT_TRUE(next.Reserve("a", 1, [] { return absl::CancelledError(); }).ok());
}

TEST(RequestBudget, TheSenderThatHoldsTheLeastGoesFirst) {
  RequestBudget budget(100);
  std::optional<RequestBudget::Share> done(std::in_place, budget);
  RequestBudget::Share held(budget), greedy(budget), modest(budget);
  held.Settle("greedy", 60);
  done->Settle("greedy", 60);
  const auto at_once = [] { return absl::CancelledError(); };
  EXPECT_FALSE(greedy.Reserve("greedy", 60, at_once).ok());
  EXPECT_FALSE(modest.Reserve("modest", 60, at_once).ok());
  done.reset();
  // Had the room gone to the earlier claim, there would be none for this.
  EXPECT_TRUE(modest.Reserve("modest", 60, at_once).ok());
}

TEST(Overload, FiftySourcesAreHeldBackEvenlyAndQueriesGoOn) {
  constexpr int kSources = 50, kGreedyStreams = 8, kMaxPending = 300;
  const ServerProcess server({"--memory-mib", "256", "--trainers", "1", "--max-pending-tiles",
                              std::to_string(kMaxPending)});
  const Client planner = server.Connect();
  Must(planner.CreateMap(sim::StreetSpec("map")));
  Must(planner.Ingest("map", Kerbside({0, -100, 1}).ToBatch()));
  Must(planner.WaitUntilTrained("map"));
  const sim::Scan scan = ThinScan(0, 1);
  std::stop_source enough;
  std::vector<std::jthread> streams;
  // Source 0 opens several streams. None waits for an acknowledgement before it must.
  for (int i = 1 - kGreedyStreams; i < kSources; ++i) {
    streams.emplace_back([&, i] {
      IngestStream stream = server.Connect().OpenIngest("map", {.stop = enough.get_token()});
      absl::Status status;
      for (int n = 0; status.ok(); ++n) {
        Batch batch = scan.ToBatch(n * kGreedyStreams + std::max(-i, 0));
        batch.source = std::to_string(std::max(i, 0));
        batch.map_from_sensor.pretranslate(
            Eigen::Vector3d(4.0 * n, 40.0 * (i + kGreedyStreams), 0));
        status = stream.Send(batch);
      }
      EXPECT_TRUE(enough.stop_requested()) << status;
    });
  }
  const auto shares = [&planner] {
    std::vector<int> counts(kSources);
    for (const BatchInfo& batch : Must(planner.ListBatches("map"))) {
      if (batch.source != "test") ++counts[std::stoi(batch.source)];
    }
    return counts;
  };
  uint64_t most_pending = 0;
  const auto run_until = [&](uint64_t batches) {
    for (MapInfo info; info.batches < batches; absl::SleepFor(absl::Milliseconds(20))) {
      info = Must(planner.DescribeMap("map"));
      most_pending = std::max(most_pending, info.pending_tiles);
      EXPECT_EQ(Must(planner.Query("map", {{Eigen::Vector3d(1, -96, 1)}})).best_class[0],
                sim::kRoad);
    }
  };
  while (std::ranges::min(shares()) == 0) absl::SleepFor(absl::Milliseconds(100));
  const std::vector<int> before = shares();
  run_until(std::accumulate(before.begin(), before.end(), 8 * kSources));
  std::vector<int> gained = shares();
  enough.request_stop();
  for (int i = 0; i < kSources; ++i) gained[i] -= before[i];
  EXPECT_THAT(gained, Each(testing::AllOf(testing::Ge(6), testing::Le(11))));
  EXPECT_GE(most_pending, kMaxPending) << "the sources were to be faster than training";
  EXPECT_LT(most_pending, 3 * kMaxPending);
#ifndef RVSM_SANITIZED  // A sanitizer's own memory would count too.
  EXPECT_LT(server.PeakMemoryMib(), 256);
#endif
}

}  // namespace
}  // namespace rvsm
