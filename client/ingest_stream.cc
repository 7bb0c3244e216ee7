#include "rvsm/ingest_stream.h"

#include "client/call.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"
#include "wire/batch.h"
#include "wire/maps.h"

namespace rvsm {

struct IngestStream::State {
  static constexpr int kWindow = 4;

  State(std::shared_ptr<const Connection> connection, const std::string& map,
        const CallOptions& options)
      : call(std::move(connection), options), stream(call.stub().Ingest(call.context())) {
    request.set_map(map);
  }

  // Reads acknowledgements until at most `most` are outstanding. False if the stream has ended.
  bool Collect(int most) {
    for (v1::IngestResponse response; outstanding > most; --outstanding) {
      if (!stream->Read(&response)) return false;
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
        const auto& labels = response.undeclared_labels();
        ack.undeclared_labels.insert(ack.undeclared_labels.end(), labels.begin(), labels.end());
      }
    }
    return true;
  }

  void Close() {
    if (!stream) return;
    stream->WritesDone();
    const bool complete = Collect(0);
    status.Update(call.Result(stream->Finish()));
    if (!complete)
      status.Update(absl::UnavailableError("the stream ended before every batch was acknowledged"));
    stream.reset();
  }

  Call call;
  std::unique_ptr<grpc::ClientReaderWriter<v1::IngestRequest, v1::IngestResponse>> stream;
  v1::IngestRequest request;
  int outstanding = 0;
  absl::Status status;
  Ack ack;
};

IngestStream::IngestStream(std::unique_ptr<State> state) : state_(std::move(state)) {}
IngestStream::IngestStream(IngestStream&& other) noexcept = default;
IngestStream& IngestStream::operator=(IngestStream&& other) noexcept = default;

IngestStream::~IngestStream() {
  if (!state_ || !state_->stream) return;
  state_->call.context()->TryCancel();
  state_->Close();
}

absl::Status IngestStream::Send(const Batch& batch, double compact_step_m) {
  State& state = *state_;
  RVSM_RETURN_IF_ERROR(state.status);
  if (!state.stream) return absl::FailedPreconditionError("the stream is finished");
  state.status = ToProto(batch, *state.request.mutable_batch(), compact_step_m);
  if (const size_t bytes = state.request.ByteSizeLong(); bytes > kMaxMessageBytes) {
    state.status.Update(Invalid("the batch is ", bytes, " bytes; the limit is ", kMaxMessageBytes));
  }
  RVSM_RETURN_IF_ERROR(state.status);
  ++state.outstanding;
  if (!state.stream->Write(state.request) || !state.Collect(State::kWindow)) state.Close();
  return state.status;
}

absl::StatusOr<Ack> IngestStream::Finish() {
  state_->Close();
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
