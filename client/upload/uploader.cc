#include "rvsm/uploader.h"

#include <random>
#include <thread>

#include "client/upload/sender.h"
#include "core/binning/batch_checks.h"
#include "core/mutex_lock.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"
#include "wire/batch.h"
#include "wire/compact_points.h"
#include "wire/revisions.h"

namespace rvsm {
namespace {

absl::Status ValidateUploaderOptions(const UploaderOptions& options) {
  RVSM_RETURN_IF_ERROR(ValidateName("map", options.map));
  if (options.create) {
    if (options.create->name != options.map)
      return Invalid("the map to create must be the map to upload to");
    RVSM_RETURN_IF_ERROR(ValidateMapSpec(*options.create));
  }
  if (!options.when_full)
    return Invalid(
        "set when_full: at max_bytes, either the newest batch is refused or the oldest is dropped");
  if (options.max_bytes == 0 || options.window < 1)
    return Invalid("max_bytes and window must be at least 1");
  if (options.min_backoff <= absl::ZeroDuration() || options.max_backoff < options.min_backoff)
    return Invalid("the backoffs must satisfy 0 < min_backoff <= max_backoff");
  if (options.thin && options.compact_step_m == 0)
    return Invalid("thinned scans are compact, so compact_step_m must not be 0");
  return options.compact_step_m == 0 ? absl::OkStatus()
                                     : ValidateCompactStep(options.compact_step_m);
}

// An upper bound on its request.
uint64_t PlainBytes(const Batch& batch) {
  constexpr uint64_t kNamesAndPose = 512, kLongestLabel = 5;
  return kNamesAndPose + batch.points.size_bytes() + batch.map_points.size_bytes() +
         kLongestLabel * batch.labels.size() + batch.confidences.size_bytes() +
         batch.probabilities.size_bytes() + sizeof(BodyBox) * batch.body.size();
}

// A batch that cannot be made compact goes as it is, for the server to say what is wrong with it.
std::string PackBatch(const UploaderOptions& options, UploadThinning& thinning,
                      const Outbox& outbox, const Batch& batch) {
  const UploadStats stats = options.thin ? outbox.stats() : UploadStats();
  v1::IngestRequest request;
  request.set_map(options.map);
  v1::Batch& out = *request.mutable_batch();
  const bool is_compact =
      thinning.Pack(batch, stats.dropped + stats.rejected + stats.damaged, out) ||
      ToProto(batch, out, options.compact_step_m).ok();
  if (!is_compact || request.ByteSizeLong() > PlainBytes(batch))
    ToProto(batch, out).IgnoreError();  // Submit has made its checks.
  return request.SerializeAsString();
}

// False if the spool could not take it.
bool Keep(Outbox& outbox, const Spool* spool, const Outbox::Item& item, std::string request) {
  std::optional<absl::Status> spooled;
  if (spool != nullptr && outbox.Holds(item.number))
    spooled = spool->Write(item.number, item.kind, request);
  if (!outbox.Packed(item.number, std::move(request), spooled) && spooled)
    spool->Remove(item.number, item.kind);
  return !spooled || spooled->ok();
}

void PackUntilClosed(Outbox& outbox, const Spool* spool) {
  for (bool done = false; !done;) {
    done = outbox.closed();
    if (const std::optional<Outbox::Item> item = outbox.NextToPack(absl::Seconds(1))) {
      done = false;
      std::string request = (*item->pack)();
      for (const Outbox::Item& dropped :
           outbox.MakeRoom(item->number, Spool::StoredBytes(request.size())))
        spool->Remove(dropped.number, dropped.kind);
      if (!Keep(outbox, spool, *item, std::move(request))) continue;
    }
    while (const std::optional<Outbox::Item> item = outbox.OldestUnspooled()) {
      if (!Keep(outbox, spool, *item, *item->request)) break;
    }
  }
}

std::function<void(const absl::Status&)> OneAtATime(std::function<void(const absl::Status&)> tell) {
  return [tell = std::move(tell),
          mutex = std::make_shared<absl::Mutex>()](const absl::Status& status) {
    const MutexLock lock(*mutex);
    tell(status);
  };
}

}  // namespace

struct Uploader::Parts {
  Parts(UploaderOptions chosen, std::unique_ptr<Spool> opened,
        const std::shared_ptr<const Connection>& connection)
      : options(std::move(chosen)),
        spool(std::move(opened)),
        outbox(options.max_bytes, *options.when_full, spool.get()),
        packing([this] { PackUntilClosed(outbox, spool.get()); }),
        batches(StartSender(Spool::Kind::kBatch, connection)),
        corrections(StartSender(Spool::Kind::kCorrection, connection)) {}

  std::jthread StartSender(Spool::Kind kind, const std::shared_ptr<const Connection>& connection) {
    return std::jthread([=, this](const std::stop_token& stop) {
      Sender(kind, connection, options, outbox, spool.get(), thinning).Run(stop);
    });
  }

  const UploaderOptions options;
  const std::unique_ptr<Spool> spool;
  UploadThinning thinning{options.compact_step_m};
  Outbox outbox;
  std::jthread packing, batches, corrections;
};

Uploader::Uploader(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Uploader::~Uploader() { parts_->outbox.Close(); }

absl::StatusOr<std::unique_ptr<Uploader>> Uploader::Start(UploaderOptions options) {
  if (options.create && options.create->name.empty()) options.create->name = options.map;
  RVSM_RETURN_IF_ERROR(ValidateUploaderOptions(options));
  RVSM_ASSIGN_OR_RETURN(const auto connection, Connection::Open(options.server, options.client));
  // So that a fleet with one list of addresses spreads over the nodes.
  connection->current = std::random_device()() % connection->endpoints.size();
  if (options.on_rejected) options.on_rejected = OneAtATime(std::move(options.on_rejected));
  RVSM_ASSIGN_OR_RETURN(
      auto spool, options.spool.empty() ? std::unique_ptr<Spool>() : Spool::Open(options.spool));
  return std::unique_ptr<Uploader>(
      new Uploader(std::make_unique<Parts>(std::move(options), std::move(spool), connection)));
}

absl::Status Uploader::Submit(const Batch& batch) {
  const UploaderOptions& options = parts_->options;
  RVSM_RETURN_IF_ERROR(ValidateBatch(
      batch, options.create ? options.create->classes.size()
                            : batch.probabilities.size() / std::max<size_t>(batch.size(), 1)));
  if (batch.thinned) return Invalid("the uploader takes whole scans");
  const uint64_t bytes = PlainBytes(batch);
  if (bytes > kMaxMessageBytes)
    return Invalid("the batch is ", bytes, " bytes; the limit is ", kMaxMessageBytes);
  const auto copy = [](auto values) { return std::vector(values.begin(), values.end()); };
  BatchArrays arrays{copy(batch.points), copy(batch.map_points), copy(batch.labels),
                     copy(batch.confidences), copy(batch.probabilities)};
  return parts_->outbox.Add(Spool::Kind::kBatch, bytes,
                            [&parts = *parts_, kept = batch, arrays = std::move(arrays)]() mutable {
                              arrays.LendTo(kept);
                              return PackBatch(parts.options, parts.thinning, parts.outbox, kept);
                            });
}

absl::Status Uploader::Correct(const Correction& correction) {
  v1::CorrectPosesRequest request;
  RVSM_RETURN_IF_ERROR(ToProto(correction, request));
  request.set_map(parts_->options.map);
  request.set_partial(true);
  parts_->thinning.Forget();  // What was sent is about to move.
  std::string bytes = request.SerializeAsString();
  const size_t size = bytes.size();
  return parts_->outbox.Add(Spool::Kind::kCorrection, size,
                            [bytes = std::move(bytes)] { return bytes; });
}

absl::Status Uploader::WaitUntilSpooled(const CallOptions& options) {
  return parts_->outbox.WaitUntilSpooled(options);
}

absl::Status Uploader::Flush(const CallOptions& options) { return parts_->outbox.Flush(options); }

UploadStats Uploader::stats() const { return parts_->outbox.stats(); }

}  // namespace rvsm
