// What an uploader holds, in order, and what became of the rest.
#ifndef RVSM_CLIENT_UPLOAD_OUTBOX_H_
#define RVSM_CLIENT_UPLOAD_OUTBOX_H_

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "client/upload/spool.h"
#include "core/mutex_lock.h"
#include "rvsm/uploader.h"

namespace rvsm {

// An item comes in loose, is packed by one thread and is sent by another. It touches neither the
// disk nor the network, so its lock is never held for long. Thread-safe.
class Outbox {
 public:
  using BatchName = std::pair<std::string, uint64_t>;  // Its source and id.

  struct Item {
    uint64_t number = 0;
    Spool::Kind kind = Spool::Kind::kBatch;
    uint64_t bytes = 0;
    std::shared_ptr<const std::function<std::string()>> pack;  // Null once it is packed.
    std::shared_ptr<const std::string> request;                // Null if it is in the spool.
    std::optional<BatchName> held;  // For a batch that corrections of others need not wait for.
    bool spooled() const { return !pack && !request; }
  };

  Outbox(uint64_t max_bytes, WhenFull when_full, const Spool* spool);

  // `most_bytes` bounds the size of what `pack` returns.
  absl::Status Add(Spool::Kind kind, uint64_t most_bytes, std::function<std::string()> pack);

  // Waits for one until `timeout`, or until it is closed.
  std::optional<Item> NextToPack(absl::Duration timeout);
  // Of those that the spool could not take.
  std::optional<Item> OldestUnspooled() const;
  // Drops what must go for the packed item to fit, which may be the item itself. Returns what has
  // been dropped since the last call, for its files to be removed.
  std::vector<Item> MakeRoom(uint64_t number, uint64_t bytes);
  bool Holds(uint64_t number) const;
  // `spooled` is the outcome of writing it, if there is a spool. Returns false if the item was
  // dropped meanwhile.
  bool Packed(uint64_t number, std::string request, const std::optional<absl::Status>& spooled);

  // The first batch from `number` on, if it is packed within `timeout`.
  std::optional<Item> NextBatch(uint64_t number, absl::Duration timeout);
  // Likewise a correction that has no batch before it, but for those that are held.
  std::optional<Item> NextCorrection(uint64_t number, absl::Duration timeout);
  void Hold(uint64_t number, BatchName name);
  std::set<BatchName> HeldBefore(uint64_t number) const;
  // OK for acknowledged, and anything else for rejected.
  void Settle(uint64_t number, const absl::Status& outcome);
  void SettleDamaged(uint64_t number, const absl::Status& damage);
  void Update(const std::function<void(UploadStats&)>& change);

  absl::Status WaitUntilSpooled(const CallOptions& options);
  absl::Status Flush(const CallOptions& options);
  UploadStats stats() const;
  void Close();
  bool closed() const;

 private:
  using Items = std::map<uint64_t, Item>;

  // Whether the item counts against kMaxLooseBytes.
  bool IsLoose(const Item& item) const { return item.pack || (has_spool_ && item.request); }
  void Count(const Item& item, int64_t sign) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Drop(Items::iterator item) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // The oldest batch that fits `among`, or else the oldest correction.
  Items::iterator Oldest(const std::function<bool(const Item&)>& among)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // Waits for `find` to give an item that is packed.
  std::optional<Item> NextToSend(const std::function<Items::iterator()>& find,
                                 absl::Duration timeout);
  absl::Status Await(const std::function<bool()>& done, const CallOptions& options)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const uint64_t max_bytes_;
  const WhenFull when_full_;
  const bool has_spool_;
  mutable absl::Mutex mutex_;
  Items items_ ABSL_GUARDED_BY(mutex_);
  std::vector<Item> dropped_files_ ABSL_GUARDED_BY(mutex_);
  uint64_t next_number_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t next_to_pack_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t loose_bytes_ ABSL_GUARDED_BY(mutex_) = 0, unpacked_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  UploadStats stats_ ABSL_GUARDED_BY(mutex_);
  absl::Status first_loss_ ABSL_GUARDED_BY(mutex_);
  bool closed_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_UPLOAD_OUTBOX_H_
