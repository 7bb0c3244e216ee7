// An uploader's side of the link.
#ifndef RVSM_CLIENT_UPLOAD_SENDER_H_
#define RVSM_CLIENT_UPLOAD_SENDER_H_

#include <memory>
#include <stop_token>

#include "client/call.h"
#include "client/upload/outbox.h"

namespace rvsm {

// Not thread-safe.
class Sender {
 public:
  // `spool` may be null.
  Sender(std::shared_ptr<const Connection> connection, const UploaderOptions& options,
         Outbox& outbox, const Spool* spool)
      : connection_(std::move(connection)), options_(options), outbox_(outbox), spool_(spool) {}

  // Sends the outbox's items, again and again if need be, until it is stopped.
  void Run(const std::stop_token& stop);

 private:
  using Stream = grpc::ClientReaderWriter<v1::IngestRequest, v1::IngestResponse>;

  // These end with the first failure that may pass. OK means that the stream has ended.
  absl::Status Session(const std::stop_token& stop);
  absl::Status Pump(Stream& stream, const std::stop_token& stop);

  absl::Status CreateMap(const std::stop_token& stop) const;
  absl::Status SendCorrection(const Outbox::Item& item, const std::stop_token& stop);
  // False if the item turns out to be damaged, and has been settled.
  absl::StatusOr<bool> Load(const Outbox::Item& item, google::protobuf::MessageLite& request);
  // Passes on an outcome that is worth another try.
  absl::Status Settle(const Outbox::Item& item, const absl::Status& outcome);

  std::shared_ptr<const Connection> connection_;
  const UploaderOptions& options_;
  Outbox& outbox_;
  const Spool* spool_;
  absl::Duration backoff_ = options_.min_backoff;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_UPLOAD_SENDER_H_
