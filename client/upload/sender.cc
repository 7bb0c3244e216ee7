#include "client/upload/sender.h"

#include <condition_variable>
#include <mutex>
#include <random>

#include "core/status_macros.h"
#include "wire/maps.h"
#include "wire/too_large.h"

namespace rvsm {
namespace {

constexpr absl::Duration kOutboxGlance = absl::Milliseconds(50);
// The server bins each batch again before it replies, and a broken link wastes that work.
constexpr int kPosesPerRequest = 1024;

absl::Status OutcomeOf(const v1::IngestResponse& response) {
  if (!response.has_refusal()) return absl::OkStatus();
  const absl::Status status{static_cast<absl::StatusCode>(response.refusal().code()),
                            absl::StrCat("batch ", response.id(), " of source ", response.source(),
                                         " was refused: ", response.refusal().message())};
  return response.refusal().too_large() ? AsTooLarge(status) : status;
}

bool IsRejection(const absl::Status& outcome) {
  return absl::IsInvalidArgument(outcome) || absl::IsAlreadyExists(outcome);
}

// The server would skip the pose of a batch that it does not have yet.
absl::Status CheckItsBatchesAreSettled(const v1::CorrectPosesRequest& request,
                                       const std::set<Outbox::BatchName>& held) {
  for (const auto& pose : request.poses()) {
    if (held.contains({request.source(), pose.id()}))
      return absl::UnavailableError(absl::StrCat("a correction waits for batch ", pose.id(),
                                                 " of source ", request.source(),
                                                 ", which the server refuses"));
  }
  return absl::OkStatus();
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
    holdups_.BeginRound([this](uint64_t number) { return outbox_.Holds(number); });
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
  if (options_.thin) StartThinning(stop);
  for (;;) {
    IngestCall call(connection_, {.stop = stop}, options_.window);
    std::deque<Sent> unacknowledged;
    absl::Status status = Pump(call, unacknowledged, stop);
    if (!status.ok()) call.Cancel();
    status.Update(call.Finish());
    // A batch that the token does not cover ends the stream, and the round goes on with another.
    if (!absl::IsPermissionDenied(status) || unacknowledged.empty()) return status;
    RVSM_RETURN_IF_ERROR(Judge(unacknowledged.front(), status));
  }
}

absl::Status Sender::Pump(IngestCall& call, std::deque<Sent>& unacknowledged,
                          const std::stop_token& stop) {
  bool writable = true;
  for (uint64_t next = 0; !stop.stop_requested();) {
    std::optional<Outbox::Item> item;
    const bool idle = unacknowledged.empty() && holdups_.cause().ok();
    if (writable && call.HasRoom())
      item = outbox_.NextBatch(next, idle ? kOutboxGlance : absl::ZeroDuration());
    if (item) {
      next = item->number + 1;
      if (holdups_.Rests(item->number)) continue;
      v1::IngestRequest request;
      RVSM_ASSIGN_OR_RETURN(const bool sound, Load(*item, request));
      if (!sound) continue;
      Sent sent{*item, request.map(), request.batch().source(), request.batch().id()};
      if (const absl::Status denial = holdups_.DenialOf({sent.map, sent.source}); !denial.ok()) {
        RVSM_RETURN_IF_ERROR(Judge(sent, denial));
        continue;
      }
      unacknowledged.push_back(std::move(sent));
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
      if (!response.has_refusal()) holdups_.NoteSuccess(unacknowledged.front().item.number);
      RVSM_RETURN_IF_ERROR(Judge(unacknowledged.front(), OutcomeOf(response)));
      unacknowledged.pop_front();
    } else if (!writable) {
      return absl::OkStatus();
    } else if (!idle) {
      RVSM_RETURN_IF_ERROR(holdups_.cause());
    }
  }
  return absl::CancelledError("the uploader is stopping");
}

absl::Status Sender::SendCorrections(const std::stop_token& stop) {
  for (uint64_t next = 0; !stop.stop_requested();) {
    const bool idle = holdups_.cause().ok();
    const std::optional<Outbox::Item> item =
        outbox_.NextCorrection(next, idle ? kOutboxGlance : absl::ZeroDuration());
    if (!item) {
      RVSM_RETURN_IF_ERROR(holdups_.cause());
      continue;
    }
    next = item->number + 1;
    v1::CorrectPosesRequest request;
    RVSM_ASSIGN_OR_RETURN(const bool sound, Load(*item, request));
    if (!sound) continue;
    const Sent sent{*item, request.map(), request.source()};
    if (const absl::Status denial = holdups_.DenialOf({sent.map, sent.source}); !denial.ok()) {
      RVSM_RETURN_IF_ERROR(Judge(sent, denial));
    } else if (const absl::Status damage = holdups_.OvertakenDamage(item->number); !damage.ok()) {
      Strand(sent, damage);  // Sent now, it could undo the later correction.
    } else {
      RVSM_RETURN_IF_ERROR(CheckItsBatchesAreSettled(request, outbox_.HeldBefore(item->number)));
      RVSM_RETURN_IF_ERROR(SendCorrection(sent, std::move(request), stop));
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

// If this fails, so will the batches, and the next round asks again.
void Sender::StartThinning(const std::stop_token& stop) const {
  Call call(connection_, {.stop = stop});
  v1::DescribeMapRequest request;
  v1::DescribeMapResponse response;
  request.set_map(options_.map);
  if (call.Result(call.stub().DescribeMap(call.context(), request, &response)).ok())
    thinning_.SetMap(FromProto(response.map().spec()));
}

absl::Status Sender::SendCorrection(const Sent& sent, v1::CorrectPosesRequest request,
                                    const std::stop_token& stop) {
  const auto poses = std::move(*request.mutable_poses());
  if (progress_.number != sent.item.number) progress_ = {sent.item.number};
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
    if (!status.ok() && !IsRejection(status)) return Judge(sent, status);
    if (status.ok()) holdups_.NoteSuccess(sent.item.number);
    progress_.first_rejection.Update(status);
    progress_.poses = end;
  } while (progress_.poses < poses.size());
  return Judge(sent, progress_.first_rejection);
}

absl::StatusOr<bool> Sender::Load(const Outbox::Item& item,
                                  google::protobuf::MessageLite& request) {
  const absl::StatusOr<std::string> bytes =
      item.request ? *item.request : spool_->Read(item.number, item.kind);
  if (bytes.ok() && request.ParseFromString(*bytes)) return true;
  if (!bytes.ok() && !absl::IsDataLoss(bytes.status())) return bytes.status();
  holdups_.Forget(item.number);
  outbox_.SettleDamaged(
      item.number, bytes.ok() ? absl::DataLossError("the spool holds a file that is not a request")
                              : bytes.status());
  return false;
}

absl::Status Sender::Judge(const Sent& sent, const absl::Status& outcome) {
  const Outbox::Item& item = sent.item;
  if (outcome.ok() || IsRejection(outcome)) {
    if (item.spooled()) spool_->Remove(item.number, item.kind);
    Settle(item, outcome);
    return absl::OkStatus();
  }
  // Nothing that this uploader does will make the other map, and its own batches are waiting.
  const bool out_of_reach =
      sent.map != options_.map && (absl::IsNotFound(outcome) || absl::IsPermissionDenied(outcome));
  if (!out_of_reach && !Holdups::MayBeOwnFault(outcome)) return outcome;
  if (out_of_reach || holdups_.NoteRefusal(item.number, {sent.map, sent.source}, outcome)) {
    Strand(sent, outcome);
  } else if (item.kind == Spool::Kind::kBatch) {
    outbox_.Hold(item.number, {sent.source, sent.id});
  }
  return absl::OkStatus();
}

void Sender::Strand(const Sent& sent, const absl::Status& outcome) {
  const Outbox::Item& item = sent.item;
  std::string fate;
  if (!item.spooled()) {
    fate = "is lost, since it is in no spool";
  } else if (sent.map == options_.map &&
             spool_->stranded_bytes() + item.bytes > options_.max_bytes) {
    // A source that goes on sending would fill the disk.
    spool_->Remove(item.number, item.kind);
    fate = "is lost, since the spool's stranded files have reached max_bytes";
  } else {
    fate = "is kept as " + spool_->Strand(item.number, item.kind).string();
    outbox_.Update([](UploadStats& stats) { ++stats.stranded; });
  }
  const std::string what = item.kind == Spool::Kind::kBatch ? absl::StrCat("batch ", sent.id)
                                                            : std::string("the correction");
  Settle(item, {outcome.code(), absl::StrCat(outcome.message(), "; ", what, " ", fate)});
}

void Sender::Settle(const Outbox::Item& item, const absl::Status& outcome) {
  backoff_ = options_.min_backoff;
  holdups_.Forget(item.number);
  if (!outcome.ok() && options_.on_rejected) options_.on_rejected(outcome);
  outbox_.Update([](UploadStats& stats) { stats.link = absl::OkStatus(); });
  outbox_.Settle(item.number, outcome);
  // It may have reached the spool while it was on its way.
  if (spool_ != nullptr && !item.spooled()) spool_->Remove(item.number, item.kind);
}

}  // namespace rvsm
