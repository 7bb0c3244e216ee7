#include "server/process/work_memory.h"

#include <thread>

#include "server/tables/ingest_pace.h"
#include "tests/support/eventually.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

class Claims : public testing::Test {
 protected:
  static constexpr size_t kMib = 1 << 20;
  static absl::Status NoWait() { return absl::CancelledError(); }

  std::atomic<double> cache_share_ = 1;
  WorkMemory memory_{{.small = 16 * kMib, .large = 100 * kMib, .unread = 10 * kMib},
                     [this](double share) { cache_share_ = share; }};
  WorkMemory::Claim a_{memory_}, b_{memory_}, c_{memory_};
};

TEST_F(Claims, LargeOnesGoInOrderAndSmallOnesPassThem) {
  Must(a_.Take(60 * kMib, NoWait));
  EXPECT_DOUBLE_EQ(cache_share_, 0.4);
  {
    const std::jthread waiter([this] { Must(b_.Take(90 * kMib, absl::OkStatus, 9 * kMib)); });
    EXPECT_TRUE(Eventually([this] { return memory_.waiting() == 1; }));
    EXPECT_TRUE(absl::IsCancelled(c_.Take(20 * kMib, NoWait))) << "it would fit, but came later";
    EXPECT_TRUE(absl::IsResourceExhausted(c_.Take(20 * kMib, NoWait, 9 * kMib)));
    EXPECT_TRUE(c_.Take(8 * kMib, NoWait).ok());
    EXPECT_FALSE(c_.Borrow(kMib));
    a_.Release();
  }
  EXPECT_EQ(memory_.claimed_bytes(), 98 * kMib);
  b_.Release();
  EXPECT_DOUBLE_EQ(cache_share_, 1);
  EXPECT_TRUE(absl::IsResourceExhausted(b_.Take(101 * kMib, absl::OkStatus)));
}

TEST_F(Claims, TwoThatBothMustGrowTakeTurns) {
  Must(a_.Take(50 * kMib, NoWait));
  Must(b_.Take(50 * kMib, NoWait));
  std::atomic<int> working = 0, done = 0;
  {
    std::vector<std::jthread> threads;
    for (WorkMemory::Claim* claim : {&a_, &b_}) {
      threads.emplace_back([&, claim] {
        Must(claim->Insist(500 * kMib, absl::OkStatus));
        EXPECT_EQ(claim->bytes(), 100 * kMib);
        EXPECT_EQ(++working, 1);
        absl::SleepFor(absl::Milliseconds(150));
        --working, ++done;
        claim->Release();
      });
    }
  }
  EXPECT_EQ(done, 2);
}

TEST_F(Claims, WhatIsLentGoesAtOnceToWorkThatInsistsAndToNoOther) {
  Must(a_.Take(80 * kMib, NoWait));
  EXPECT_FALSE(b_.Insist(80 * kMib, NoWait).ok());
  a_.Lend();
  EXPECT_FALSE(c_.Take(80 * kMib, NoWait).ok());
  EXPECT_TRUE(b_.Insist(80 * kMib, NoWait).ok());
  a_.Release();
  EXPECT_FALSE(c_.Insist(80 * kMib, NoWait).ok());
}

TEST(IngestPace, ASlowedMapTakesOneBatchForTwoThatAreReplayed) {
  IngestPace pace;
  const auto gets_in = [&pace] { return pace.Wait([] { return absl::CancelledError(); }).ok(); };
  EXPECT_TRUE(gets_in());
  pace.Slow(true);
  pace.NoteReplayed();
  EXPECT_FALSE(gets_in());
  pace.NoteReplayed();
  EXPECT_TRUE(gets_in());
  EXPECT_FALSE(gets_in());
  pace.Slow(false);
  EXPECT_TRUE(gets_in());
}

}  // namespace
}  // namespace rvsm
