// Bounds the memory of batches that are read before their turn, on the lanes of wire/lanes.h.
#ifndef RVSM_SERVER_RPC_READ_AHEAD_H_
#define RVSM_SERVER_RPC_READ_AHEAD_H_

#include <map>
#include <string_view>

#include "absl/status/statusor.h"
#include "server/process/cancel_check.h"
#include "server/rpc/byte_stream.h"
#include "server/rpc/stream_maps.h"

namespace rvsm {

// The senders that have lanes share its bytes evenly. Thread-safe.
class ReadAhead {
 private:
  struct Sender {
    int lanes = 0, arrived = 0, open = 0;
    uint64_t turn = 0;          // The number of the batch to apply next.
    uint64_t end = UINT64_MAX;  // The first batch that cannot come, as its lane has closed.
    // Of the latest batch, and so most likely of the next.
    size_t batch_bytes = 2 << 20;
    StreamMaps maps;
  };

 public:
  // One call's place. Its waits give false if the call is to end without an error.
  class Lane {
   public:
    explicit Lane(ReadAhead& shared) : shared_(shared) {}
    ~Lane();
    Lane(const Lane&) = delete;
    Lane& operator=(const Lane&) = delete;

    // Waits for the sender's other lanes. The rest may be called only if it gave true.
    absl::StatusOr<bool> Join(std::string_view header, const CancelCheck& check);
    // Waits until the lane's next batch is the sender's next. Meanwhile it reads the batch early,
    // if that is likely to fit in the sender's share. One that proves far too large ends the lane.
    absl::StatusOr<bool> AwaitTurn(ByteStream& stream, const CancelCheck& check);
    void PassTurn(size_t batch_bytes);
    // Shared by the sender's lanes, for the one whose turn it is.
    StreamMaps& maps() { return sender_->maps; }

   private:
    absl::StatusOr<bool> Await(const std::function<bool()>& ready, const CancelCheck& check)
        ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex_);

    ReadAhead& shared_;
    uint64_t key_ = 0, batch_ = 0;

    Sender* sender_ = nullptr;  // Under the shared lock.
  };

  // For a call without lanes to receive its next batch while it works on one of this size.
  class Room {
   public:
    Room(ReadAhead& shared, size_t batch_bytes);
    ~Room();
    Room(const Room&) = delete;
    Room& operator=(const Room&) = delete;

    bool granted() const { return bytes_ > 0; }

   private:
    ReadAhead& shared_;
    size_t bytes_;
  };

  ReadAhead(size_t bytes, int max_lanes);

  int max_lanes() const { return max_lanes_; }

 private:
  const size_t bytes_;
  const int max_lanes_;
  absl::Mutex mutex_;
  std::map<uint64_t, Sender> senders_ ABSL_GUARDED_BY(mutex_);
  int lanes_ ABSL_GUARDED_BY(mutex_) = 0;
  size_t early_bytes_ ABSL_GUARDED_BY(mutex_) = 0;  // Of the batches that wait for their turn.
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_READ_AHEAD_H_
