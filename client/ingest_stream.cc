#include "rvsm/ingest_stream.h"

#include <deque>
#include <set>

#include "client/ingest_call.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"
#include "wire/batch.h"
#include "wire/maps.h"

namespace rvsm {

struct IngestStream::State {
  static constexpr int kWindow = 5;

  State(std::shared_ptr<const Connection> to, std::string name, const CallOptions& options)
      : connection(std::move(to)),
        map(std::move(name)),
        stop(options.stop),
        deadline(absl::Now() + options.timeout) {
    Open();
  }

  void Open() {
    call = std::make_unique<IngestCall>(connection, CallOptions{deadline - absl::Now(), stop},
                                        kWindow);
    written = 0;
  }

  // Sends what has not been, and waits until there is room for more. If the server fails, the next
  // gets the unacknowledged again. With `last`, or after a failure, the stream is over.
  void Advance(bool last) {
    while (call) {
      bool open = true;
      for (; open && written < unacknowledged.size(); ++written) {
        v1::IngestRequest& request = unacknowledged[written];
        // Only another server could need it again.
        open = connection->endpoints.size() == 1 ? call->Write(std::move(request))
                                                 : call->Write(request);
      }
      if (open && !last && Collect(/*all=*/false)) return;
      const bool complete = Collect(/*all=*/true);
      call->WritesDone();
      absl::Status ended = call->Finish();
      call.reset();
      if (!complete)
        ended.Update(
            absl::UnavailableError("the stream ended before every batch was acknowledged"));
      const size_t servers = connection->endpoints.size();
      if (absl::IsUnavailable(ended) && servers > 1 && complete && last) return;
      if (absl::IsUnavailable(ended) && servers > 1 && ++failures <= servers) {
        Open();
      } else {
        status.Update(ended);
      }
    }
  }

  // False if the stream has ended.
  bool Collect(bool all) {
    for (v1::IngestResponse response; !unacknowledged.empty() && (all || !call->HasRoom());
         unacknowledged.pop_front()) {
      if (written == 0 || !call->Read(response)) return false;
      --written, failures = 0;
      if (response.has_refusal()) {
        status.Update({static_cast<absl::StatusCode>(response.refusal().code()),
                       absl::StrCat("batch ", response.id(),
                                    " was refused: ", response.refusal().message())});
      } else if (response.duplicate()) {
        ++ack.duplicates;
        if (response.retracted()) ++ack.retracted;
      } else {
        ++ack.batches;
        ack.points += FromProto(response.points());
        if (!response.clock_warning().empty() && ack.clock_warnings++ == 0)
          ack.clock_warning = response.clock_warning();
        for (const uint32_t label : response.undeclared_labels()) {
          if (reported.insert(label).second) ack.undeclared_labels.push_back(label);
        }
      }
    }
    return true;
  }

  const std::shared_ptr<const Connection> connection;
  const std::string map;
  const std::stop_token stop;
  const absl::Time deadline;
  std::unique_ptr<IngestCall> call;
  std::deque<v1::IngestRequest> unacknowledged;
  size_t written = 0;   // Of those, to this stream.
  size_t failures = 0;  // Of servers, since the last acknowledgement.
  absl::Status status;
  Ack ack;
  std::set<uint32_t> reported;  // Each lane and each server tells of a label anew.
};

IngestStream::IngestStream(std::unique_ptr<State> state) : state_(std::move(state)) {}
IngestStream::IngestStream(IngestStream&& other) noexcept = default;
IngestStream& IngestStream::operator=(IngestStream&& other) noexcept = default;

IngestStream::~IngestStream() {
  if (!state_ || !state_->call) return;
  state_->call->Cancel();
  state_->unacknowledged.clear();
  state_->Advance(/*last=*/true);
}

absl::Status IngestStream::Send(const Batch& batch, double compact_step_m) {
  v1::Batch message;
  if (state_->status.ok() && state_->call) state_->status = ToProto(batch, message, compact_step_m);
  return SendMessage(std::move(message));
}

absl::Status IngestStream::SendMessage(v1::Batch batch) {
  State& state = *state_;
  RVSM_RETURN_IF_ERROR(state.status);
  if (!state.call) return absl::FailedPreconditionError("the stream is finished");
  v1::IngestRequest request;
  request.set_map(state.map);
  *request.mutable_batch() = std::move(batch);
  if (const size_t bytes = request.ByteSizeLong(); bytes > kMaxMessageBytes) {
    state.status.Update(Invalid("the batch is ", bytes, " bytes; the limit is ", kMaxMessageBytes));
  }
  RVSM_RETURN_IF_ERROR(state.status);
  state.unacknowledged.push_back(std::move(request));
  state.Advance(/*last=*/false);
  return state.status;
}

absl::StatusOr<Ack> IngestStream::Finish() {
  state_->Advance(/*last=*/true);
  RVSM_RETURN_IF_ERROR(state_->status);
  return state_->ack;
}

const Ack& IngestStream::acknowledged() const { return state_->ack; }

IngestStream Client::OpenIngest(const std::string& map, const CallOptions& options) const {
  return IngestStream(std::make_unique<IngestStream::State>(connection_, map, options));
}

absl::StatusOr<Ack> Client::Ingest(const std::string& map, const Batch& batch,
                                   const CallOptions& options) const {
  IngestStream stream = OpenIngest(map, options);
  RVSM_RETURN_IF_ERROR(stream.Send(batch));
  return stream.Finish();
}

}  // namespace rvsm
