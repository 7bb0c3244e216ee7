#include "server/state/training_queue.h"

#include <future>

#include "tests/support/expect.h"

namespace rvsm {
namespace {

constexpr std::chrono::milliseconds kNow{0}, kMuchLater{3'600'000};

TileAddress Numbered(int x) { return {0, {x, 0, 0}}; }

int TrainNext(TrainingQueue& queue) {
  const TileAddress address = queue.Take().value_or(Numbered(-1));
  queue.Finish(address, absl::OkStatus());
  return address.tile.x;
}

TEST(TrainingQueue, CoalescesChangesAndTrainsAgainWhatChangedMeanwhile) {
  TrainingQueue queue({kNow, kNow, kNow, kNow});
  for (int i = 0; i < 5; ++i) queue.Mark(0, {{Numbered(1).tile, 1}});
  EXPECT_EQ(queue.Take(), Numbered(1));
  queue.Mark(0, {{Numbered(1).tile, 1}, {Numbered(2).tile, 0}});
  EXPECT_EQ(TrainNext(queue), 2) << "tile 1 is with another trainer";
  queue.Finish(Numbered(1), absl::OkStatus());
  EXPECT_EQ(TrainNext(queue), 1);
  EXPECT_EQ(queue.BacklogOf(0).tiles, 0);
}

TEST(TrainingQueue, TakesNewTilesFirstButStarvesNone) {
  TrainingQueue queue({kNow, kNow, kNow, kNow});
  queue.Mark(0, {{Numbered(0).tile, 0.01F}});
  std::vector<int> order;
  for (int i = 1; i <= 5; ++i) {
    queue.Mark(0, {{Numbered(i).tile, kUrgentChange}});
    order.push_back(TrainNext(queue));
  }
  EXPECT_THAT(order, ElementsAre(1, 2, 3, 0, 4));
}

TEST(TrainingQueue, SmallChangesWaitUntilTheyAddUp) {
  TrainingQueue queue({kNow, kNow, kMuchLater, kMuchLater});
  queue.Mark(0, {{Numbered(1).tile, 0.4F}, {Numbered(2).tile, 0.4F}});
  queue.Mark(0, {{Numbered(2).tile, 0.4F}});
  EXPECT_EQ(TrainNext(queue), 2);
  EXPECT_TRUE(queue.Staleness(Numbered(1)));
  EXPECT_FALSE(queue.Staleness(Numbered(2)));
}

TEST(TrainingQueue, WaitingCoversEarlierChangesOnlyAndReportsFailure) {
  for (const absl::Status& outcome : {absl::OkStatus(), absl::DataLossError("bad")}) {
    TrainingQueue queue({kMuchLater, kMuchLater, kMuchLater, kMuchLater});
    queue.Mark(0, {{Numbered(1).tile, 0}});
    auto waited =
        std::async(std::launch::async, [&] { return queue.WaitUntilTrained(0, absl::OkStatus); });
    EXPECT_EQ(queue.Take(), Numbered(1));
    queue.Mark(0, {{Numbered(2).tile, 0}});
    queue.Finish(Numbered(1), outcome);
    EXPECT_EQ(waited.get(), outcome);
    EXPECT_EQ(queue.BacklogOf(0).tiles, outcome.ok() ? 1 : 2);
  }
}

TEST(TrainingQueue, GivesWayToBatchesThatNeedEveryCoreUnlessSomeoneWaits) {
  TrainingQueue queue({kNow, kNow, kNow, kNow, 100, 2, kMuchLater});
  const auto train_one = [&queue](int x) {
    queue.Mark(0, {{Numbered(x).tile, kUrgentChange}});
    return std::async(std::launch::async, [&queue] { return TrainNext(queue); });
  };
  const TrainingQueue::BatchAtWork first(queue);
  EXPECT_EQ(train_one(1).get(), 1);
  std::optional<TrainingQueue::BatchAtWork> second(queue);
  std::future<int> trained = train_one(2);
  EXPECT_EQ(trained.wait_for(std::chrono::milliseconds(50)), std::future_status::timeout);
  EXPECT_TRUE(queue.WaitUntilTrained(0, absl::OkStatus).ok());
  EXPECT_EQ(trained.get(), 2);
  trained = train_one(3);
  second.reset();
  EXPECT_EQ(trained.get(), 3);
}

TEST(TrainingQueue, AFullQueuePushesBackAndTrainsAtOnce) {
  TrainingQueue queue({kMuchLater, kMuchLater, kMuchLater, kMuchLater, 2});
  queue.Mark(0, {{Numbered(1).tile, 0}, {Numbered(2).tile, 0}});
  const auto give_up = [] { return absl::CancelledError("would wait"); };
  EXPECT_FALSE(queue.WaitForRoom(give_up).ok());
  TrainNext(queue);
  EXPECT_TRUE(queue.WaitForRoom(give_up).ok());
}

}  // namespace
}  // namespace rvsm
