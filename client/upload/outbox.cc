#include "client/upload/outbox.h"

#include "absl/time/clock.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

// Of items that are not packed yet, or that the spool could not take.
constexpr uint64_t kMaxLooseBytes = uint64_t{256} << 20;

}  // namespace

Outbox::Outbox(uint64_t max_bytes, WhenFull when_full, const Spool* spool)
    : max_bytes_(max_bytes), when_full_(when_full), has_spool_(spool != nullptr) {
  if (!has_spool_) return;
  next_number_ = next_to_pack_ = spool->first_free_number();
  stats_.recovered = spool->found().size();
  for (const auto& [number, entry] : spool->found())
    Count(items_[number] = {number, entry.kind, entry.bytes}, 1);
}

void Outbox::Count(const Item& item, int64_t sign) {
  stats_.waiting += sign;
  stats_.waiting_bytes += sign * item.bytes;
  if (!item.spooled()) stats_.unspooled += sign;
  if (item.pack) unpacked_bytes_ += sign * item.bytes;
  if (IsLoose(item)) loose_bytes_ += sign * item.bytes;
}

void Outbox::Drop(Items::iterator item) {
  ++stats_.dropped;
  Count(item->second, -1);
  if (item->second.spooled()) dropped_files_.push_back(item->second);
  items_.erase(item);
}

Outbox::Items::iterator Outbox::Oldest(const std::function<bool(const Item&)>& among) {
  const auto batch = std::ranges::find_if(items_, [&](const auto& entry) {
    return entry.second.kind == Spool::Kind::kBatch && among(entry.second);
  });
  return batch != items_.end() ? batch
                               : std::ranges::find_if(items_, among, &Items::value_type::second);
}

absl::Status Outbox::Add(Spool::Kind kind, uint64_t most_bytes, std::function<std::string()> pack) {
  Item item{0, kind, Spool::StoredBytes(most_bytes),
            std::make_shared<const std::function<std::string()>>(std::move(pack))};
  MutexLock lock(mutex_);
  const auto memory_is_full = [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    return loose_bytes_ > 0 && loose_bytes_ + item.bytes > kMaxLooseBytes;
  };
  if (when_full_ == WhenFull::kRefuseNewest &&
      (memory_is_full() || stats_.waiting_bytes + item.bytes > max_bytes_)) {
    ++stats_.refused;
    return absl::ResourceExhaustedError(
        memory_is_full() ? "batches are coming faster than they can be spooled"
                         : absl::StrCat("the uploader is full: it holds ", stats_.waiting_bytes,
                                        " of ", max_bytes_, " bytes, and this needs ", item.bytes));
  }
  while (memory_is_full()) Drop(Oldest([this](const Item& other) { return IsLoose(other); }));
  item.number = next_number_++;
  ++stats_.submitted;
  Count(items_[item.number] = item, 1);
  return absl::OkStatus();
}

std::optional<Outbox::Item> Outbox::NextToPack(absl::Duration timeout) {
  const auto ready = [this]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    return closed_ || items_.lower_bound(next_to_pack_) != items_.end();
  };
  MutexLock lock(mutex_);
  mutex_.AwaitWithTimeout(absl::Condition(&ready), timeout);
  const auto it = items_.lower_bound(next_to_pack_);
  if (it == items_.end()) return std::nullopt;
  next_to_pack_ = it->first + 1;
  return it->second;
}

std::optional<Outbox::Item> Outbox::OldestUnspooled() const {
  MutexLock lock(mutex_);
  if (loose_bytes_ == unpacked_bytes_) return std::nullopt;
  return std::ranges::find_if(items_,
                              [](const auto& entry) { return entry.second.request != nullptr; })
      ->second;
}

std::vector<Outbox::Item> Outbox::MakeRoom(uint64_t number, uint64_t bytes) {
  MutexLock lock(mutex_);
  if (const auto it = items_.find(number);
      it != items_.end() && when_full_ == WhenFull::kDropOldest) {
    if (bytes > max_bytes_) {
      Drop(it);
    } else {
      while (stats_.waiting_bytes - unpacked_bytes_ + bytes > max_bytes_)
        Drop(Oldest([](const Item& other) { return !other.pack; }));
    }
  }
  return std::exchange(dropped_files_, {});
}

bool Outbox::Holds(uint64_t number) const {
  MutexLock lock(mutex_);
  return items_.contains(number);
}

bool Outbox::Packed(uint64_t number, std::string request,
                    const std::optional<absl::Status>& spooled) {
  MutexLock lock(mutex_);
  if (spooled) stats_.spool = *spooled;
  const auto it = items_.find(number);
  if (it == items_.end()) return false;
  Item& item = it->second;
  Count(item, -1);
  item.pack = nullptr;
  item.request = nullptr;
  item.bytes = Spool::StoredBytes(request.size());
  if (!spooled || !spooled->ok())
    item.request = std::make_shared<const std::string>(std::move(request));
  Count(item, 1);
  return true;
}

std::optional<Outbox::Item> Outbox::NextToSend(const std::function<Items::iterator()>& find,
                                               absl::Duration timeout) {
  const auto ready = [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    const auto it = find();
    return it != items_.end() && !it->second.pack;
  };
  MutexLock lock(mutex_);
  if (!mutex_.AwaitWithTimeout(absl::Condition(&ready), timeout)) return std::nullopt;
  return find()->second;
}

std::optional<Outbox::Item> Outbox::NextBatch(uint64_t number, absl::Duration timeout) {
  const auto find = [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    return std::find_if(items_.lower_bound(number), items_.end(),
                        [](const auto& entry) { return entry.second.kind == Spool::Kind::kBatch; });
  };
  return NextToSend(find, timeout);
}

std::optional<Outbox::Item> Outbox::NextCorrection(uint64_t number, absl::Duration timeout) {
  const auto find = [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    const auto it = std::ranges::find_if(items_, [number](const auto& entry) {
      return entry.second.kind == Spool::Kind::kBatch ? !entry.second.held : entry.first >= number;
    });
    return it != items_.end() && it->second.kind == Spool::Kind::kCorrection ? it : items_.end();
  };
  return NextToSend(find, timeout);
}

void Outbox::Hold(uint64_t number, BatchName name) {
  MutexLock lock(mutex_);
  if (const auto it = items_.find(number); it != items_.end()) it->second.held = std::move(name);
}

std::set<Outbox::BatchName> Outbox::HeldBefore(uint64_t number) const {
  MutexLock lock(mutex_);
  std::set<BatchName> names;
  for (auto it = items_.begin(); it != items_.end() && it->first < number; ++it) {
    if (const std::optional<BatchName>& name = it->second.held) names.insert(*name);
  }
  return names;
}

void Outbox::Settle(uint64_t number, const absl::Status& outcome) {
  MutexLock lock(mutex_);
  if (const auto it = items_.find(number); it != items_.end()) {
    Count(it->second, -1);
    items_.erase(it);
  } else {
    --stats_.dropped;  // It was on its way already.
  }
  ++(outcome.ok() ? stats_.acknowledged : stats_.rejected);
  first_loss_.Update(outcome);
}

void Outbox::SettleDamaged(uint64_t number, const absl::Status& damage) {
  MutexLock lock(mutex_);
  const auto it = items_.find(number);
  if (it == items_.end()) return;  // It was dropped, file and all.
  Count(it->second, -1);
  items_.erase(it);
  ++stats_.damaged;
  first_loss_.Update(damage);
}

void Outbox::Update(const std::function<void(UploadStats&)>& change) {
  MutexLock lock(mutex_);
  change(stats_);
}

absl::Status Outbox::Await(const std::function<bool()>& done, const CallOptions& options) {
  const absl::Time deadline = absl::Now() + options.timeout;
  while (!mutex_.AwaitWithDeadline(absl::Condition(&done),
                                   std::min(deadline, absl::Now() + absl::Milliseconds(20)))) {
    if (options.stop.stop_requested()) return absl::CancelledError("the call was cancelled");
    if (absl::Now() < deadline) continue;
    std::string message = absl::StrCat(stats_.waiting, " batches are still waiting");
    for (const absl::Status& cause : {stats_.link, stats_.spool}) {
      if (!cause.ok()) absl::StrAppend(&message, "; ", cause.message());
    }
    return absl::DeadlineExceededError(message);
  }
  return absl::OkStatus();
}

absl::Status Outbox::WaitUntilSpooled(const CallOptions& options) {
  MutexLock lock(mutex_);
  // Items before `checked` are spooled or gone, so the wait need not look at them again.
  uint64_t checked = 0;
  return Await(
      [&, end = next_number_]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
        auto it = items_.lower_bound(checked);
        while (it != items_.end() && it->second.spooled()) ++it;
        checked = it == items_.end() ? end : it->first;
        return checked >= end;
      },
      options);
}

absl::Status Outbox::Flush(const CallOptions& options) {
  MutexLock lock(mutex_);
  RVSM_RETURN_IF_ERROR(Await(
      [this, end = next_number_]()
          ABSL_NO_THREAD_SAFETY_ANALYSIS { return items_.empty() || items_.begin()->first >= end; },
      options));
  return std::exchange(first_loss_, absl::OkStatus());
}

UploadStats Outbox::stats() const {
  MutexLock lock(mutex_);
  return stats_;
}

bool Outbox::closed() const {
  MutexLock lock(mutex_);
  return closed_;
}

void Outbox::Close() {
  MutexLock lock(mutex_);
  closed_ = true;
}

}  // namespace rvsm
