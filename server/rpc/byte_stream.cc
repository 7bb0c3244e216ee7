#include "server/rpc/byte_stream.h"
#include "absl/time/clock.h"

namespace rvsm {

bool ByteStream::Accept(grpc::AsyncGenericService& service, grpc::ServerCompletionQueue& arrivals) {
  context_.AsyncNotifyWhenDone(&ended_);
  service.RequestCall(&context_, &stream_, &events_, &arrivals, this);
  void* tag = nullptr;
  bool ok = false;
  return arrivals.Next(&tag, &ok) && ok;
}

bool ByteStream::Read(grpc::ByteBuffer& bytes) {
  if ((reading_ || !early_.Valid()) && !ReadEarly()) return false;
  bytes.Clear();
  bytes.Swap(&early_);
  return true;
}

void ByteStream::BeginRead() {
  if (std::exchange(reading_, true)) return;
  read_.reset();
  stream_.Read(&early_, &read_);
}

bool ByteStream::ReadEarly() {
  BeginRead();
  reading_ = false;
  if (!Await(read_)) return false;
  last_read_bytes_ = early_.Length();
  return true;
}

void ByteStream::SendHeaders() {
  Outcome sent;
  stream_.SendInitialMetadata(&sent);
  Await(sent);
}

bool ByteStream::Write(const grpc::ByteBuffer& bytes, const std::function<void()>& meanwhile) {
  Outcome written;
  stream_.Write(bytes, &written);
  while (!AwaitUntil(written, absl::Now() + absl::Seconds(1))) meanwhile();
  return Await(written);
}

void ByteStream::Finish(const absl::Status& status) {
  const grpc::Status sent(static_cast<grpc::StatusCode>(status.code()),
                          std::string(status.message()));
  Outcome finished;
  if (last_) {
    stream_.WriteAndFinish(*last_, {}, sent, &finished);
  } else {
    stream_.Finish(sent, &finished);
  }
  Await(finished);
  if (reading_) Await(read_);
  Await(ended_);
}

bool ByteStream::IsCancelled() {
  MutexLock lock(mutex_);
  void* tag = nullptr;
  bool ok = false;
  while (!polling_ && !ended_ &&
         events_.AsyncNext(&tag, &ok, gpr_inf_past(GPR_CLOCK_MONOTONIC)) ==
             grpc::CompletionQueue::GOT_EVENT)
    *static_cast<Outcome*>(tag) = ok;
  return ended_ && context_.IsCancelled();
}

bool ByteStream::Await(const Outcome& outcome) {
  AwaitUntil(outcome, absl::InfiniteFuture());
  MutexLock lock(mutex_);
  return outcome.value_or(false);
}

bool ByteStream::AwaitUntil(const Outcome& outcome, absl::Time deadline) {
  const auto done_or_free = [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return outcome || !polling_; };
  for (;;) {
    {
      MutexLock lock(mutex_);
      if (!mutex_.AwaitWithDeadline(absl::Condition(&done_or_free), deadline)) return false;
      if (outcome) return true;
      polling_ = true;
    }
    void* tag = nullptr;
    bool ok = false;
    const bool came = events_.AsyncNext(&tag, &ok, absl::ToChronoTime(deadline)) ==
                      grpc::CompletionQueue::GOT_EVENT;
    MutexLock lock(mutex_);
    polling_ = false;
    if (!came) return false;
    *static_cast<Outcome*>(tag) = ok;
  }
}

}  // namespace rvsm
