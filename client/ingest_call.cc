#include "client/ingest_call.h"

#include <random>

#include "absl/strings/str_cat.h"
#include "wire/lanes.h"

namespace rvsm {
namespace {

// Up to this round trip, one call carries batches as fast as a server takes them.
constexpr std::chrono::milliseconds kNearRoundTrip{15};
constexpr std::chrono::seconds kTimeBetweenTries{10};
// One for the server to ask for the batch, one to acknowledge it, and one for waiting its turn.
constexpr int kRoundTripsPerBatch = 3;
constexpr size_t kMaxBytesOnLanes = 16 << 20;

}  // namespace

IngestCall::IngestCall(const std::shared_ptr<const Connection>& connection,
                       const CallOptions& options, int window)
    : connection_(connection),
      endpoint_(connection->current),
      deadline_(absl::Now() + options.timeout),
      window_(window),
      on_stop_(options.stop, [this] { stop_lanes_.request_stop(); }),
      first_(Open(options.stop, "")) {}

IngestCall::Stream IngestCall::Open(const std::stop_token& stop,
                                    const std::string& lane_header) const {
  auto call =
      std::make_unique<Call>(connection_, CallOptions{deadline_ - absl::Now(), stop}, endpoint_);
  if (!lane_header.empty()) call->context()->AddMetadata(kLaneHeader, lane_header);
  auto stream = call->stub().Ingest(call->context());
  return {std::move(call), std::move(stream)};
}

std::vector<IngestCall::Stream> IngestCall::OpenLanes() const {
  // A busy server answers late now and then, and a distant one always.
  Clock::duration round_trip = Clock::duration::max();
  for (int i = 0; i < 2; ++i) {
    const Clock::time_point start = Clock::now();
    const bool answered = Open(stop_lanes_.get_token(), "echo").stream->Finish().ok();
    round_trip = std::min(round_trip, Clock::now() - start);
    if (!answered || round_trip <= kNearRoundTrip) return {};
  }
  const int64_t batches = std::min<int64_t>(round_trip / kNearRoundTrip + 1, window_);
  std::vector<Stream> lanes(std::min<int64_t>(kRoundTripsPerBatch * batches, kMaxLanes));
  std::random_device random;
  const uint64_t key = std::uniform_int_distribution<uint64_t>()(random);
  for (size_t i = 0; i < lanes.size(); ++i)
    lanes[i] = Open(stop_lanes_.get_token(), absl::StrCat(key, ",", i, ",", lanes.size()));
  for (const Stream& lane : lanes) {
    lane.stream->WaitForInitialMetadata();
    if (!lane.call->context()->GetServerInitialMetadata().contains(kLaneHeader)) return {};
  }
  return lanes;
}

void IngestCall::CloseLanes() {
  for (const Stream& lane : lanes_) lane.call->context()->TryCancel();
  for (const OnLane& sent : on_lanes_) to_resend_.push_back(sent.request);
  on_lanes_.clear();
  lanes_.clear();
  next_lane_ = bytes_on_lanes_ = 0;
}

bool IngestCall::HasRoom() {
  if (opening_.valid() && opening_.wait_for(Clock::duration::zero()) == std::future_status::ready)
    lanes_ = opening_.get();
  // The server has only so many, and others may need them.
  if (on_lanes_.empty() && Clock::now() - last_write_ > kTimeBetweenTries) CloseLanes();
  if (!to_resend_.empty()) return false;
  if (lanes_.empty()) return unacknowledged_on_first_ < window_;
  // The server keeps the lanes in order only among themselves.
  return unacknowledged_on_first_ == 0 && on_lanes_.size() < lanes_.size() &&
         bytes_on_lanes_ < kMaxBytesOnLanes;
}

bool IngestCall::Write(v1::IngestRequest request) {
  last_write_ = Clock::now();
  if (lanes_.empty()) {
    const Clock::time_point start = last_write_;
    ++unacknowledged_on_first_;
    if (!first_.stream->Write(request)) return false;
    if (server_takes_lanes_ && window_ > 1 && Clock::now() - start > kNearRoundTrip &&
        start >= next_try_ && !opening_.valid()) {
      next_try_ = start + kTimeBetweenTries;
      opening_ = std::async(std::launch::async, [this] { return OpenLanes(); });
    }
    return true;
  }
  Stream& lane = lanes_[next_lane_++ % lanes_.size()];
  const auto batch = std::make_shared<const v1::IngestRequest>(std::move(request));
  bytes_on_lanes_ += batch->ByteSizeLong();
  auto send = [&lane, batch]() -> std::optional<v1::IngestResponse> {
    v1::IngestResponse response;
    if (lane.stream->Write(*batch) && lane.stream->Read(&response)) return response;
    return std::nullopt;
  };
  on_lanes_.push_back({&lane, batch, std::async(std::launch::async, std::move(send))});
  return true;
}

bool IngestCall::Read(v1::IngestResponse& response) {
  if (lane_failure_) return false;
  if (!on_lanes_.empty()) {
    OnLane& oldest = on_lanes_.front();
    if (std::optional<v1::IngestResponse> answer = oldest.response.get()) {
      response = *std::move(answer);
      bytes_on_lanes_ -= oldest.request->ByteSizeLong();
      on_lanes_.pop_front();
      return true;
    }
    if (absl::Status ended = oldest.lane->call->Result(oldest.lane->stream->Finish());
        !ended.ok()) {
      lane_failure_ = std::move(ended);
      return false;
    }
    next_try_ = Clock::now() + kTimeBetweenTries;
    CloseLanes();
  }
  if (!to_resend_.empty()) {
    if (!first_.stream->Write(*to_resend_.front())) return false;
    to_resend_.pop_front();
    ++unacknowledged_on_first_;
  }
  if (!first_.stream->Read(&response)) return false;
  --unacknowledged_on_first_;
  server_takes_lanes_ = first_.call->context()->GetServerInitialMetadata().contains(kLaneHeader);
  return true;
}

void IngestCall::Cancel() {
  stop_lanes_.request_stop();
  first_.call->context()->TryCancel();
}

absl::Status IngestCall::Finish() {
  absl::Status status =
      lane_failure_ ? *lane_failure_ : first_.call->Result(first_.stream->Finish());
  Cancel();
  return status;
}

}  // namespace rvsm
