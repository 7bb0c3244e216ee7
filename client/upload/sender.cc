#include "client/upload/sender.h"

#include <condition_variable>
#include <mutex>
#include <random>

#include "core/status_macros.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

constexpr absl::Duration kOutboxGlance = absl::Milliseconds(50);
// The server bins each batch again before it replies, and a broken link wastes that work.
constexpr int kPosesPerRequest = 1024;

absl::Status OutcomeOf(const v1::IngestResponse& response) {
  if (!response.has_refusal()) return absl::OkStatus();
  return {static_cast<absl::StatusCode>(response.refusal().code()),
          absl::StrCat("batch ", response.id(), " of source ", response.source(),
                       " was refused: ", response.refusal().message())};
}

bool IsRejection(const absl::Status& outcome) {
  return absl::IsInvalidArgument(outcome) || absl::IsAlreadyExists(outcome);
}

// By the steady clock, since a vehicle's wall clock is stepped when it gets a fix.
void SleepUnlessStopped(absl::Duration time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(
      lock, stop, absl::ToChronoNanoseconds(std::min(time, absl::Hours(24))), [] { return false; });
}

}  // namespace

void Sender::Run(const std::stop_token& stop) {
  std::minstd_rand random(std::random_device{}());
  while (!stop.stop_requested()) {
    absl::Status status = kind_ == Spool::Kind::kBatch ? SendBatches(stop) : SendCorrections(stop);
    status.Update(absl::UnavailableError("the server ended the stream"));
    outbox_.Update([&status](UploadStats& stats) {
      stats.link = status;
      ++stats.failures;
    });
    // At random, so that a fleet does not come back to a restarted server all at once.
    SleepUnlessStopped(backoff_ * std::uniform_real_distribution(0.25, 1.0)(random), stop);
    backoff_ = std::min(2 * backoff_, options_.max_backoff);
  }
}

absl::Status Sender::SendBatches(const std::stop_token& stop) {
  RVSM_RETURN_IF_ERROR(CreateMap(stop));
  while (!outbox_.NextBatch(0, kOutboxGlance)) {
    if (stop.stop_requested()) return absl::OkStatus();
  }
  IngestCall call(connection_, {.stop = stop}, options_.window);
  std::deque<Sent> unacknowledged;
  absl::Status status = Pump(call, unacknowledged, stop);
  if (!status.ok()) call.Cancel();
  status.Update(call.Finish());
  // A batch that the token does not cover ends the stream.
  if (absl::IsPermissionDenied(status) && !unacknowledged.empty())
    Settle(unacknowledged.front(), status).IgnoreError();
  return status;
}

absl::Status Sender::Pump(IngestCall& call, std::deque<Sent>& unacknowledged,
                          const std::stop_token& stop) {
  bool writable = true;
  for (uint64_t next = 0; !stop.stop_requested();) {
    std::optional<Outbox::Item> item;
    if (writable && call.HasRoom())
      item = outbox_.NextBatch(next, unacknowledged.empty() ? kOutboxGlance : absl::ZeroDuration());
    if (item) {
      next = item->number + 1;
      v1::IngestRequest request;
      RVSM_ASSIGN_OR_RETURN(const bool sound, Load(*item, request));
      if (!sound) continue;
      unacknowledged.push_back({*item, request.map()});
      const size_t bytes = request.ByteSizeLong();
      writable = call.Write(std::move(request));
      if (writable) outbox_.Update([bytes](UploadStats& stats) { stats.sent_bytes += bytes; });
    } else if (!unacknowledged.empty()) {
      v1::IngestResponse response;
      if (!call.Read(response)) return absl::OkStatus();
      if (!response.clock_warning().empty()) {
        outbox_.Update([&response](UploadStats& stats) {
          ++stats.clock_warnings;
          stats.clock_warning = response.clock_warning();
        });
      }
      RVSM_RETURN_IF_ERROR(Settle(unacknowledged.front(), OutcomeOf(response)));
      unacknowledged.pop_front();
    } else if (!writable) {
      return absl::OkStatus();
    }
  }
  return absl::CancelledError("the uploader is stopping");
}

absl::Status Sender::SendCorrections(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    if (const std::optional<Outbox::Item> item = outbox_.NextCorrection(kOutboxGlance))
      RVSM_RETURN_IF_ERROR(SendCorrection(*item, stop));
  }
  return absl::CancelledError("the uploader is stopping");
}

absl::Status Sender::CreateMap(const std::stop_token& stop) const {
  if (!options_.create) return absl::OkStatus();
  Call call(connection_, {.stop = stop});
  v1::CreateMapRequest request;
  v1::CreateMapResponse response;
  ToProto(*options_.create, *request.mutable_spec());
  RVSM_RETURN_IF_ERROR(call.Result(call.stub().CreateMap(call.context(), request, &response)));
  outbox_.Update([](UploadStats& stats) {
    if (stats.waiting == 0) stats.link = absl::OkStatus();
  });
  return absl::OkStatus();
}

absl::Status Sender::SendCorrection(const Outbox::Item& item, const std::stop_token& stop) {
  v1::CorrectPosesRequest request;
  RVSM_ASSIGN_OR_RETURN(const bool sound, Load(item, request));
  if (!sound) return absl::OkStatus();
  const auto poses = std::move(*request.mutable_poses());
  if (progress_.number != item.number) progress_ = {item.number};
  do {
    const int end = std::min(progress_.poses + kPosesPerRequest, poses.size());
    request.mutable_poses()->Assign(poses.begin() + progress_.poses, poses.begin() + end);
    v1::CorrectPosesResponse response;
    Call call(connection_, {.stop = stop});
    const absl::Status status =
        Within(call.Result(call.stub().CorrectPoses(call.context(), request, &response)),
               "a correction of source ", request.source(), " failed");
    outbox_.Update([&](UploadStats& stats) {
      stats.sent_bytes += request.ByteSizeLong();
      stats.skipped_poses += response.batches().skipped();
    });
    if (!status.ok() && !IsRejection(status)) return Settle({item, request.map()}, status);
    progress_.first_rejection.Update(status);
    progress_.poses = end;
  } while (progress_.poses < poses.size());
  return Settle({item, request.map()}, progress_.first_rejection);
}

absl::StatusOr<bool> Sender::Load(const Outbox::Item& item,
                                  google::protobuf::MessageLite& request) {
  const absl::StatusOr<std::string> bytes =
      item.request ? *item.request : spool_->Read(item.number, item.kind);
  if (bytes.ok() && request.ParseFromString(*bytes)) return true;
  if (!bytes.ok() && !absl::IsDataLoss(bytes.status())) return bytes.status();
  outbox_.Settle(item.number,
                 bytes.ok() ? absl::DataLossError("the spool holds a file that is not a request")
                            : bytes.status());
  return false;
}

absl::Status Sender::Settle(const Sent& sent, const absl::Status& outcome) {
  const Outbox::Item& item = sent.item;
  // Nothing that this uploader does will make the other map, and its own batches are waiting.
  const bool stranded =
      sent.map != options_.map && (absl::IsNotFound(outcome) || absl::IsPermissionDenied(outcome));
  if (!outcome.ok() && !IsRejection(outcome) && !stranded) return outcome;
  backoff_ = options_.min_backoff;
  if (!outcome.ok() && options_.on_rejected) options_.on_rejected(outcome);
  if (stranded) {
    spool_->SetAside(item.number, item.kind, ".stranded");
  } else if (item.spooled()) {
    spool_->Remove(item.number, item.kind);
  }
  outbox_.Update([](UploadStats& stats) { stats.link = absl::OkStatus(); });
  outbox_.Settle(item.number, outcome);
  // It may have reached the spool while it was on its way.
  if (spool_ != nullptr && !item.spooled()) spool_->Remove(item.number, item.kind);
  return absl::OkStatus();
}

}  // namespace rvsm
