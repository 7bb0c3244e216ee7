#include "server/rpc/exchange.h"

#include <grpc/grpc.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include "absl/time/clock.h"
#include "core/status_macros.h"
#include "server/log/maps.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

absl::StatusOr<grpc::ByteBuffer> WireBytes(const google::protobuf::Message& response) {
  const size_t size = response.ByteSizeLong();
  if (size > INT_MAX) return absl::InternalError("the reply is too large");
  grpc_slice bytes = grpc_slice_malloc_large(size);
  const grpc::Slice owner(bytes, grpc::Slice::STEAL_REF);
  std::ignore = response.SerializeWithCachedSizesToArray(GRPC_SLICE_START_PTR(bytes));
  return grpc::ByteBuffer(&owner, 1);
}

}  // namespace

std::string_view Exchange::Header(const char* name) const {
  const auto header = context_.client_metadata().find(name);
  if (header == context_.client_metadata().end()) return {};
  return {header->second.data(), header->second.size()};
}

absl::StatusOr<Grant> Exchange::Identify() const {
  return backend_.gatekeeper.Identify(Header("authorization"));
}

void Exchange::End(const absl::Status& status) {
  grpc_call_cancel_with_status(context_.c_call(), static_cast<grpc_status_code>(status.code()),
                               std::string(status.message()).c_str(), nullptr);
}

void Exchange::EndIfRevoked() {
  const absl::StatusOr<Grant> grant = Identify();
  if (const absl::Status allowed = grant.ok() ? grant->Allows(method_.role, {}) : grant.status();
      !allowed.ok())
    End(allowed);
}

absl::Status Exchange::Check() {
  if (backend_.draining) return absl::UnavailableError("the server is stopping");
  if (const uint64_t version = backend_.gatekeeper.version(); version != tokens_version_) {
    RVSM_ASSIGN_OR_RETURN(grant_, Identify());
    tokens_version_ = version;
  }
  RVSM_RETURN_IF_ERROR(grant_.Allows(method_.role, target_));
  if (!stream_.IsCancelled()) return absl::OkStatus();
  return std::chrono::system_clock::now() >= context_.deadline()
             ? absl::DeadlineExceededError("the call's deadline has passed")
             : absl::CancelledError("the call was cancelled");
}

absl::StatusOr<std::optional<size_t>> Exchange::Read(google::protobuf::Message& request,
                                                     size_t unclaimed_bytes) {
  grpc::ByteBuffer bytes;
  if (!stream_.Read(bytes)) return std::nullopt;
  const size_t size = bytes.Length();
  if (size > method_.max_request_bytes)
    return Invalid("the request is ", size, " bytes; the limit for ", method_.name(), " is ",
                   method_.max_request_bytes);
  if (size > unclaimed_bytes)
    RVSM_RETURN_IF_ERROR(memory_.Take(
        2 * size, [this] { return Check(); }, size));
  if (grpc::ProtoBufferReader reader(&bytes); !request.ParseFromZeroCopyStream(&reader))
    return Invalid("the request is not a ", request.GetTypeName());
  request.DiscardUnknownFields();
  return size;
}

absl::Status Exchange::ReadOne(google::protobuf::Message& request) {
  RVSM_ASSIGN_OR_RETURN(const std::optional<size_t> size, Read(request));
  if (size) return absl::OkStatus();
  RVSM_RETURN_IF_ERROR(Check());
  return Invalid("the call has no request");
}

absl::Status Exchange::CheckStall(absl::Duration unread) const {
  constexpr absl::Duration kLongestStallWithMemory = absl::Seconds(5);
  const bool in_the_way =
      unread >= kLongestStallWithMemory && memory_.bytes() > 0 && memory_.memory().waiting() > 0;
  if (!in_the_way && unread < method_.longest_stall) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      "the caller left a reply unread for ", absl::ToInt64Seconds(unread), " s, while it held ",
      in_the_way ? "memory that other requests wait for" : "the store's files"));
}

absl::Status Exchange::Write(const google::protobuf::Message& response) {
  RVSM_ASSIGN_OR_RETURN(const grpc::ByteBuffer bytes, WireBytes(response));
  absl::Status stall;
  const bool written = stream_.Write(bytes, [&, start = absl::Now()] {
    if (!stall.ok()) return;
    stall = CheckStall(absl::Now() - start);
    if (stall.ok()) return;
    LogWarning(absl::StrCat("ended a ", method_.name(), " call from ", context_.peer(), ": ",
                            stall.message()));
    End(stall);
  });
  RVSM_RETURN_IF_ERROR(stall);
  return written ? absl::OkStatus() : absl::CancelledError("the caller has gone");
}

absl::Status Exchange::WriteLast(const google::protobuf::Message& response) {
  // A large one keeps its claim until it has been read.
  if (response.ByteSizeLong() > 64 << 10) return Write(response);
  RVSM_ASSIGN_OR_RETURN(const grpc::ByteBuffer bytes, WireBytes(response));
  stream_.WriteLast(bytes);
  return absl::OkStatus();
}

absl::Status Exchange::Serve(const Target& target,
                             const std::function<absl::Status(CallContext&)>& handler) {
  const absl::Time start = absl::Now();
  target_ = target;
  served_ = Check();
  CallContext call{backend_.maps, memory_, [this] { return Check(); }, grant_};
  if (served_.ok()) served_ = backend_.maps.Sync(call.check);
  if (served_.ok()) served_ = handler(call);
  target_ = {};
  backend_.metrics.ObserveRequest(method_.name(), absl::ToDoubleSeconds(absl::Now() - start),
                                  served_);
  return served_;
}

}  // namespace rvsm
