#include "client/upload/sender.h"

#include <deque>
#include <random>

#include "core/status_macros.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

absl::Status OutcomeOf(const v1::IngestResponse& response) {
  if (!response.has_refusal()) return absl::OkStatus();
  return {static_cast<absl::StatusCode>(response.refusal().code()),
          absl::StrCat("batch ", response.id(), " of source ", response.source(),
                       " was refused: ", response.refusal().message())};
}

void SleepUnlessStopped(absl::Duration time, const std::stop_token& stop) {
  for (const absl::Time end = absl::Now() + time; !stop.stop_requested() && absl::Now() < end;)
    absl::SleepFor(std::min(end - absl::Now(), absl::Milliseconds(20)));
}

}  // namespace

void Sender::Run(const std::stop_token& stop) {
  std::minstd_rand random(std::random_device{}());
  while (!stop.stop_requested()) {
    absl::Status status = Session(stop);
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

absl::Status Sender::Session(const std::stop_token& stop) {
  RVSM_RETURN_IF_ERROR(CreateMap(stop));
  while (!outbox_.NextToSend(0, absl::Milliseconds(50))) {
    if (stop.stop_requested()) return absl::OkStatus();
  }
  Call call(connection_, {.stop = stop});
  const std::unique_ptr<Stream> stream = call.stub().Ingest(call.context());
  absl::Status status = Pump(*stream, stop);
  if (!status.ok()) call.context()->TryCancel();
  status.Update(call.Result(stream->Finish()));
  return status;
}

absl::Status Sender::Pump(Stream& stream, const std::stop_token& stop) {
  std::deque<Outbox::Item> unacknowledged;
  bool writable = true;
  for (uint64_t next = 0; !stop.stop_requested();) {
    std::optional<Outbox::Item> item;
    if (writable && std::ssize(unacknowledged) < options_.window)
      item = outbox_.NextToSend(next, absl::Milliseconds(unacknowledged.empty() ? 50 : 0));
    if (item && item->kind == Spool::Kind::kBatch) {
      next = item->number + 1;
      v1::IngestRequest request;
      RVSM_ASSIGN_OR_RETURN(const bool sound, Load(*item, request));
      if (!sound) continue;
      unacknowledged.push_back(*item);
      writable = stream.Write(request);
      if (writable)
        outbox_.Update(
            [bytes = request.ByteSizeLong()](UploadStats& stats) { stats.sent_bytes += bytes; });
    } else if (!unacknowledged.empty()) {
      v1::IngestResponse response;
      if (!stream.Read(&response)) return absl::OkStatus();
      RVSM_RETURN_IF_ERROR(Settle(unacknowledged.front(), OutcomeOf(response)));
      unacknowledged.pop_front();
    } else if (item) {
      RVSM_RETURN_IF_ERROR(SendCorrection(*item, stop));
    } else if (!writable) {
      return absl::OkStatus();
    }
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
  v1::CorrectPosesResponse response;
  RVSM_ASSIGN_OR_RETURN(const bool sound, Load(item, request));
  if (!sound) return absl::OkStatus();
  Call call(connection_, {.stop = stop});
  const absl::Status status =
      call.Result(call.stub().CorrectPoses(call.context(), request, &response));
  outbox_.Update([&](UploadStats& stats) {
    stats.sent_bytes += request.ByteSizeLong();
    stats.skipped_poses += response.batches().skipped();
  });
  return Settle(item, Within(status, "a correction of source ", request.source(), " failed"));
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

absl::Status Sender::Settle(const Outbox::Item& item, const absl::Status& outcome) {
  const bool rejected = absl::IsInvalidArgument(outcome) || absl::IsAlreadyExists(outcome);
  if (!outcome.ok() && !rejected) return outcome;
  backoff_ = options_.min_backoff;
  if (rejected && options_.on_rejected) options_.on_rejected(outcome);
  if (item.spooled()) spool_->Remove(item.number, item.kind);
  outbox_.Update([](UploadStats& stats) { stats.link = absl::OkStatus(); });
  outbox_.Settle(item.number, outcome);
  // It may have reached the spool while it was on its way.
  if (spool_ != nullptr && !item.spooled()) spool_->Remove(item.number, item.kind);
  return absl::OkStatus();
}

}  // namespace rvsm
