// An uploader's side of the link.
#ifndef RVSM_CLIENT_UPLOAD_SENDER_H_
#define RVSM_CLIENT_UPLOAD_SENDER_H_

#include <deque>
#include <memory>
#include <stop_token>

#include "client/ingest_call.h"
#include "client/upload/holdups.h"
#include "client/upload/outbox.h"
#include "client/upload/thinning.h"

namespace rvsm {

// Sends the outbox's items of one kind. A long correction takes the server minutes, so each kind
// has its own sender. Not thread-safe.
class Sender {
 public:
  // `spool` may be null.
  Sender(Spool::Kind kind, std::shared_ptr<const Connection> connection,
         const UploaderOptions& options, Outbox& outbox, const Spool* spool,
         UploadThinning& thinning)
      : kind_(kind),
        connection_(std::move(connection)),
        options_(options),
        outbox_(outbox),
        spool_(spool),
        thinning_(thinning) {}

  // Sends them, again and again if need be, until it is stopped.
  void Run(const std::stop_token& stop);

 private:
  struct Sent {
    Outbox::Item item;
    std::string map;  // An earlier uploader may have spooled it for another.
    std::string source;
    uint64_t id = 0;  // Of a batch.
  };

  // How far a correction has got, so that a failure does not start it again.
  struct Progress {
    uint64_t number = 0;
    int poses = 0;
    absl::Status first_rejection;
  };

  // These are one round. They end with the first failure that may pass, or when only held items are
  // left. OK means that the stream has ended.
  absl::Status SendBatches(const std::stop_token& stop);
  absl::Status Pump(IngestCall& call, std::deque<Sent>& unacknowledged,
                    const std::stop_token& stop);
  absl::Status SendCorrections(const std::stop_token& stop);

  absl::Status CreateMap(const std::stop_token& stop) const;
  void StartThinning(const std::stop_token& stop) const;
  absl::Status SendCorrection(const Sent& sent, v1::CorrectPosesRequest request,
                              const std::stop_token& stop);
  // False if the item turns out to be damaged, and has been settled.
  absl::StatusOr<bool> Load(const Outbox::Item& item, google::protobuf::MessageLite& request);
  // Settles or holds the item, or passes on an outcome that calls for waiting.
  absl::Status Judge(const Sent& sent, const absl::Status& outcome);
  // Rejects an item that someone may yet get the server to take, and keeps its file if it can.
  void Strand(const Sent& sent, const absl::Status& outcome);
  void Settle(const Outbox::Item& item, const absl::Status& outcome);

  const Spool::Kind kind_;
  std::shared_ptr<const Connection> connection_;
  const UploaderOptions& options_;
  Outbox& outbox_;
  const Spool* spool_;
  UploadThinning& thinning_;
  absl::Duration backoff_ = options_.min_backoff;
  Progress progress_;
  Holdups holdups_;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_UPLOAD_SENDER_H_
