#include "server/rpc/service.h"

#include <system_error>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "core/status_macros.h"
#include "server/rpc/methods.h"
#include "wire/lanes.h"

namespace rvsm {
namespace {

// So many are kept for later calls, and so many more than the open calls need may refuse others.
constexpr int kSpareThreads = 16;

}  // namespace

MapService::MapService(Backend& backend, int max_open_calls, size_t read_ahead_bytes,
                       grpc::ServerBuilder& builder)
    : backend_(backend),
      max_open_calls_(max_open_calls),
      read_ahead_(read_ahead_bytes, 4 * max_open_calls),
      arrivals_(builder.AddCompletionQueue()),
      open_calls_(Methods().size()) {
  builder.RegisterAsyncGenericService(&generic_);
}

void MapService::Start() {
  MutexLock lock(mutex_);
  AddThread();
}

void MapService::Stop() {
  const auto ended = [this]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return threads_ == 0; };
  MutexLock lock(mutex_);
  mutex_.Await(absl::Condition(&ended));
  arrivals_->Shutdown();
}

void MapService::AddThread() {
  if (threads_ >= max_open_calls_ * std::ssize(Methods()) + read_ahead_.max_lanes() + kSpareThreads)
    return;
  try {
    std::thread([this] {
      ServeCalls();
      MutexLock lock(mutex_);
      --threads_;
    }).detach();
    ++threads_, ++idle_threads_;
  } catch (const std::system_error&) {
    return;  // The system has no thread to give, so new calls wait for one of ours.
  }
}

void MapService::ServeCalls() {
  for (grpc::CompletionQueue events;;) {
    ByteStream stream(events);
    if (!AcceptInTurn(stream)) return;
    stream.Finish(Serve(stream));
    MutexLock lock(mutex_);
    if (idle_threads_ >= kSpareThreads) return;
    ++idle_threads_;
  }
}

bool MapService::AcceptInTurn(ByteStream& stream) {
  MutexLock turn(turn_);
  const bool accepted = stream.Accept(generic_, *arrivals_);
  MutexLock lock(mutex_);
  if (--idle_threads_ == 0 && accepted) AddThread();
  return accepted;
}

absl::Status MapService::Serve(ByteStream& stream) {
  const auto method = std::ranges::find(Methods(), stream.context().method(), &Method::path);
  if (method == Methods().end()) return absl::UnimplementedError("the server has no such RPC");
  Exchange exchange(backend_, read_ahead_, *method, stream);
  absl::Status status = Run(*method, open_calls_[method - Methods().begin()], exchange);
  if (!status.ok() && !exchange.Counted(status))
    backend_.metrics.CountRefusal(method->name(), status);
  return status;
}

void MapService::EndRevokedCalls() {
  MutexLock lock(mutex_);
  for (Exchange* exchange : exchanges_) exchange->EndIfRevoked();
}

absl::Status MapService::Run(const Method& method, std::atomic<int>& open_calls,
                             Exchange& exchange) {
  RVSM_RETURN_IF_ERROR(exchange.Check());
  {
    MutexLock lock(mutex_);
    exchanges_.insert(&exchange);
  }
  const bool lane = method.run_lane != nullptr && !exchange.Header(kLaneHeader).empty();
  const absl::Cleanup close = [&] {
    if (!lane) --open_calls;
    MutexLock lock(mutex_);
    exchanges_.erase(&exchange);
  };
  if (!lane && ++open_calls > max_open_calls_) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the server has its limit of ", max_open_calls_, " ", method.name(),
                     " calls open; close one, or raise its --max-streams"));
  }
  RVSM_RETURN_IF_ERROR(exchange.Check());  // The tokens may have changed before it was listed.
  try {
    return lane ? method.run_lane(exchange) : method.run(exchange);
  } catch (const std::exception& error) {  // The system has no memory or no thread to give.
    return absl::ResourceExhaustedError(
        absl::StrCat("the server could not serve the call: ", error.what()));
  }
}

}  // namespace rvsm
