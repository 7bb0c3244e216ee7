#include "server/cluster/nats/nats_link.h"

#include <nats/nats.h>

#include <chrono>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/synchronization/notification.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "server/cluster/nats/nats_handshakes.h"
#include "wire/loopback.h"

namespace rvsm {
namespace {

constexpr int64_t kNatsTimeoutMs = 2000, kServerChangeMs = 3000;
constexpr char kSubjectTaken[] = "NATS: another stream has the subject";

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

int64_t SteadyMs() {
  return std::chrono::steady_clock::now().time_since_epoch() / std::chrono::milliseconds(1);
}

absl::Status JetStreamError(int code, const std::string& text) {
  constexpr int kWrongLastSequenceInFlight = 10164;
  switch (code) {
    case JSStreamNotFoundErr:
    case JSNoMessageFoundErr:
      return absl::NotFoundError("NATS: " + text);
    case JSStreamNameExistErr:
      return absl::AlreadyExistsError("NATS: " + text);
    case JSStreamSubjectOverlapErr:
      return absl::UnavailableError(kSubjectTaken);
    case JSStreamWrongLastSequenceErr:
    case kWrongLastSequenceInFlight:
      return absl::AbortedError("another node's command came first");
    case JSAccountResourcesExceededErr:
    case JSInsufficientResourcesErr:
    case JSStorageResourcesExceededErr:
      return absl::ResourceExhaustedError("NATS is full, and ingest resumes when it has room: " +
                                          text);
    case JSStreamReplicasNotSupportedErr:
      return Invalid("NATS is a single server; make it a cluster, or give --nats-replicas 1");
    case JSNotEnabledForAccountErr:
      return absl::FailedPreconditionError("NATS: " + text);
    default:  // With JSNotEnabledErr, which the library gives while a stream has no leader.
      return absl::UnavailableError("NATS: " + text);
  }
}

absl::Status NatsResult(natsStatus status, int code = 0) {
  if (status == NATS_OK) return absl::OkStatus();
  // The library's own account leads with a place in its source.
  natsStatus last = NATS_OK;
  const char* account = nats_GetLastError(&last);
  std::string text = natsStatus_GetText(status);
  if (account != nullptr && *account != '\0' && last == status) {
    text = account;
    if (const size_t end = text.find("): "); text.starts_with('(') && end != std::string::npos)
      text.erase(0, end + 3);
  }
  return JetStreamError(code, text);
}

// At the start these are mistakes in the settings. Later they are a broken connection.
absl::Status ConnectResult(natsStatus status) {
  absl::Status result = NatsResult(status);
  if (status == NATS_CONNECTION_AUTH_FAILED)
    return absl::UnauthenticatedError("NATS refused the credentials; check --nats-credentials");
  if (status == NATS_SSL_ERROR || status == NATS_SECURE_CONNECTION_REQUIRED ||
      status == NATS_SECURE_CONNECTION_WANTED)
    return absl::FailedPreconditionError(
        absl::StrCat("TLS with NATS failed; check --nats-ca, and the names on its certificate: ",
                     absl::StripPrefix(result.message(), "NATS: ")));
  return result;
}

NatsLink::Message Unwrap(natsMsg* raw) {
  const Owned<natsMsg> owned(raw, natsMsg_Destroy);
  NatsLink::Message message;
  if (const int size = natsMsg_GetDataLength(raw); size > 0)
    message.data.assign(natsMsg_GetData(raw), size);
  if (const char* reply_to = natsMsg_GetReply(raw)) message.reply_to = reply_to;
  const char* sequence = nullptr;
  if (natsMsgHeader_Get(raw, "Nats-Sequence", &sequence) == NATS_OK &&
      !absl::SimpleAtoi(sequence, &message.sequence))
    message.sequence = 0;
  return message;
}

std::vector<std::string> ServersOf(const NatsOptions& options) {
  return absl::StrSplit(options.servers, absl::ByAnyChar(", "), absl::SkipEmpty());
}

absl::Status SetLogin(const NatsOptions& options, natsOptions* settings) {
  if (options.credentials.empty()) return absl::OkStatus();
  const std::pair<std::string, std::string> login =
      absl::StrSplit(options.credentials, absl::MaxSplits(':', 1));
  return NatsResult(login.second.empty() ? natsOptions_SetToken(settings, login.first.c_str())
                                         : natsOptions_SetUserInfo(settings, login.first.c_str(),
                                                                   login.second.c_str()));
}

// There is a context even if no setting asks for TLS, since a server may. Null if libnats has no
// TLS.
absl::StatusOr<std::unique_ptr<NatsHandshakes>> Secure(const NatsOptions& options,
                                                       natsOptions* settings) {
  const TlsFiles& files = options.tls;
  const bool wanted = !(files.authority + files.certificate + files.key).empty() ||
                      absl::StrContains(options.servers, "tls://");
  natsStatus created = NATS_OK;
  auto handshakes = NatsHandshakes::Govern(files, absl::Milliseconds(kNatsTimeoutMs), [&] {
    created = wanted ? natsOptions_SetSecure(settings, true)
                     : natsOptions_SkipServerVerification(settings, false);
    return ConnectResult(created);
  });
  if (!wanted && created == NATS_ILLEGAL_STATE) return nullptr;
  return handshakes;
}

}  // namespace

// What libnats has told of a connection, from a thread of its own.
struct NatsLinkState {
  static constexpr int64_t kConnected = INT64_MAX;

  absl::Status Watch(natsOptions* settings) {
    const natsConnectionHandler on_lost = [](natsConnection*, void* state) {
      static_cast<NatsLinkState*>(state)->lost_at_ms = SteadyMs();
    };
    const natsConnectionHandler on_back = [](natsConnection*, void* state) {
      static_cast<NatsLinkState*>(state)->lost_at_ms = kConnected;
    };
    const natsConnectionHandler on_closed = [](natsConnection*, void* state) {
      static_cast<NatsLinkState*>(state)->closed.Notify();
    };
    RVSM_RETURN_IF_ERROR(NatsResult(natsOptions_SetDisconnectedCB(settings, on_lost, this)));
    RVSM_RETURN_IF_ERROR(NatsResult(natsOptions_SetReconnectedCB(settings, on_back, this)));
    return NatsResult(natsOptions_SetClosedCB(settings, on_closed, this));
  }

  std::atomic<int64_t> lost_at_ms = kConnected;
  absl::Notification closed;  // Nothing is told after this.
};

struct NatsLink::Handles {
  ~Handles() {
    if (!connection) return;
    natsConnection_Close(connection.get());
    state.closed.WaitForNotification();
  }

  NatsLinkState state;
  std::unique_ptr<NatsHandshakes> handshakes;
  Owned<natsConnection> connection{nullptr, natsConnection_Destroy};
  Owned<jsCtx> streams{nullptr, jsCtx_Destroy};
};

NatsLink::NatsLink() : handles_(std::make_unique<Handles>()) {}

NatsLink::~NatsLink() = default;

absl::Status NatsLink::Validate(const NatsOptions& options, bool allow_unauthenticated) {
  if (absl::StrContains(options.servers, '@'))
    return Invalid("--nats must hold no password, since it is logged; use --nats-credentials");
  if (ServersOf(options).empty()) return Invalid("--nats names no server");
  for (const std::string& server : ServersOf(options)) {
    absl::string_view rest = server;
    if (!absl::ConsumePrefix(&rest, "nats://")) absl::ConsumePrefix(&rest, "tls://");
    const size_t colon = rest.rfind(':');
    int port = 0;
    if (colon == 0 || colon == absl::string_view::npos || absl::StrContains(rest, '/') ||
        !absl::SimpleAtoi(rest.substr(colon + 1), &port) || port < 1 || port > 65535)
      return Invalid("--nats is a list of HOST:PORT, such as nats-1:4222; found ", Quoted(server));
    const std::string host(absl::StripSuffix(absl::StripPrefix(rest.substr(0, colon), "["), "]"));
    if (!IsLoopbackHost(host) && options.credentials.empty() && options.tls.certificate.empty() &&
        !allow_unauthenticated)
      return Invalid("whoever can reach NATS at ", server,
                     " could change the maps; give --nats-credentials or --nats-cert, or else "
                     "--allow-unauthenticated");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<NatsLink>> NatsLink::Connect(const NatsOptions& options,
                                                            const std::string& name) {
  natsOptions* settings = nullptr;
  RVSM_RETURN_IF_ERROR(NatsResult(natsOptions_Create(&settings)));
  const Owned<natsOptions> owned(settings, natsOptions_Destroy);
  const std::vector<std::string> servers = ServersOf(options);
  std::vector<const char*> urls;
  for (const std::string& server : servers) urls.push_back(server.c_str());
  // Without a handler, the library would print errors that the calls report too.
  const natsErrHandler quiet = [](natsConnection*, natsSubscription*, natsStatus, void*) {};
  for (const natsStatus status :
       {natsOptions_SetServers(settings, urls.data(), static_cast<int>(urls.size())),
        natsOptions_SetName(settings, name.c_str()),
        natsOptions_SetIgnoreDiscoveredServers(settings, true),
        natsOptions_SetErrorHandler(settings, quiet, nullptr),
        natsOptions_SetSendAsap(settings, true), natsOptions_SetTimeout(settings, kNatsTimeoutMs),
        natsOptions_SetWriteDeadline(settings, 2 * kNatsTimeoutMs),
        natsOptions_SetPingInterval(settings, 1000), natsOptions_SetMaxPingsOut(settings, 4),
        natsOptions_SetMaxReconnect(settings, -1), natsOptions_SetReconnectWait(settings, 250),
        natsOptions_SetReconnectJitter(settings, 100, 100),
        natsOptions_SetFailRequestsOnDisconnect(settings, true)})
    RVSM_RETURN_IF_ERROR(NatsResult(status));
  RVSM_RETURN_IF_ERROR(SetLogin(options, settings));

  std::unique_ptr<NatsLink> link(new NatsLink());
  std::unique_ptr<NatsHandshakes>& handshakes = link->handles_->handshakes;
  RVSM_ASSIGN_OR_RETURN(handshakes, Secure(options, settings));
  RVSM_RETURN_IF_ERROR(link->handles_->state.Watch(settings));
  natsConnection* connection = nullptr;
  const absl::Status connected = ConnectResult(natsConnection_Connect(&connection, settings));
  if (!connected.ok() && handshakes && handshakes->stalled())
    return absl::UnavailableError("the TLS handshake stalled");
  RVSM_RETURN_IF_ERROR(connected);
  link->handles_->connection.reset(connection);
  if (natsConnection_GetMaxPayload(connection) < 1 << 20)
    return absl::FailedPreconditionError(
        "the max_payload of NATS must be at least its default, 1 MiB");
  jsOptions timing;
  jsOptions_Init(&timing);
  timing.Wait = kNatsTimeoutMs;
  jsCtx* streams = nullptr;
  RVSM_RETURN_IF_ERROR(NatsResult(natsConnection_JetStream(&streams, connection, &timing)));
  link->handles_->streams.reset(streams);
  natsInbox* inbox = nullptr;
  RVSM_RETURN_IF_ERROR(NatsResult(natsInbox_Create(&inbox)));
  link->prefix_ = std::strrchr(inbox, '.') + 1;
  natsInbox_Destroy(inbox);
  return link;
}

absl::Status NatsLink::CheckConnected() const {
  const NatsLinkState& state = handles_->state;
  if (state.closed.HasBeenNotified()) return absl::AbortedError("NATS closed the connection");
  return SteadyMs() - kServerChangeMs < state.lost_at_ms ? absl::OkStatus() : CheckConnectedNow();
}

absl::Status NatsLink::CheckConnectedNow() const {
  return handles_->state.lost_at_ms == NatsLinkState::kConnected
             ? absl::OkStatus()
             : absl::UnavailableError("this node cannot reach NATS");
}

std::string NatsLink::UniqueName() { return absl::StrCat(prefix_, ++names_); }

absl::Status NatsLink::Publish(const std::string& subject, std::string_view data,
                               const std::string& reply_to) {
  RVSM_RETURN_IF_ERROR(CheckConnectedNow());
  natsConnection* connection = handles_->connection.get();
  const int size = static_cast<int>(data.size());
  return NatsResult(reply_to.empty()
                        ? natsConnection_Publish(connection, subject.c_str(), data.data(), size)
                        : natsConnection_PublishRequest(connection, subject.c_str(),
                                                        reply_to.c_str(), data.data(), size));
}

absl::Status NatsLink::Flush() {
  RVSM_RETURN_IF_ERROR(CheckConnectedNow());
  return NatsResult(natsConnection_FlushTimeout(handles_->connection.get(), kNatsTimeoutMs));
}

absl::StatusOr<NatsLink::Message> NatsLink::Request(const std::string& subject,
                                                    std::string_view data, absl::Duration timeout) {
  RVSM_RETURN_IF_ERROR(CheckConnectedNow());
  natsMsg* reply = nullptr;
  RVSM_RETURN_IF_ERROR(NatsResult(
      natsConnection_Request(&reply, handles_->connection.get(), subject.c_str(), data.data(),
                             static_cast<int>(data.size()), absl::ToInt64Milliseconds(timeout))));
  return Unwrap(reply);
}

absl::StatusOr<NatsLink::Subscription> NatsLink::Subscribe(const std::string& subject) {
  natsSubscription* raw = nullptr;
  RVSM_RETURN_IF_ERROR(
      NatsResult(natsConnection_SubscribeSync(&raw, handles_->connection.get(), subject.c_str())));
  Subscription subscription;
  subscription.handle_ = std::shared_ptr<natsSubscription>(raw, natsSubscription_Destroy);
  return subscription;
}

absl::StatusOr<std::optional<NatsLink::Message>> NatsLink::Subscription::Next(
    absl::Duration timeout) {
  natsMsg* raw = nullptr;
  const natsStatus status = natsSubscription_NextMsg(
      &raw, static_cast<natsSubscription*>(handle_.get()),
      absl::ToInt64Milliseconds(
          absl::Ceil(std::max(timeout, absl::ZeroDuration()), absl::Milliseconds(1))));
  if (status == NATS_TIMEOUT) return std::nullopt;
  if (status == NATS_NO_RESPONDERS || (status == NATS_OK && natsMsg_IsNoResponders(raw))) {
    natsMsg_Destroy(raw);
    return absl::NotFoundError("no one listens");
  }
  RVSM_RETURN_IF_ERROR(NatsResult(status));
  return Unwrap(raw);
}

absl::StatusOr<Json> NatsLink::Api(const std::string& subject, const Json& request) {
  RVSM_ASSIGN_OR_RETURN(const Message message,
                        Request("$JS.API." + subject, request.is_null() ? "" : request.dump(),
                                absl::Milliseconds(kNatsTimeoutMs)));
  Json reply = Json::parse(message.data, nullptr, /*allow_exceptions=*/false);
  if (!reply.is_object()) return absl::UnavailableError("NATS gave a reply that is not JSON");
  const auto error = reply.find("error");
  if (error == reply.end()) return reply;
  return JetStreamError(error->value("err_code", 0), error->value("description", ""));
}

bool NatsLink::IsSubjectTaken(const absl::Status& status) {
  return status.message() == kSubjectTaken;
}

absl::StatusOr<uint64_t> NatsLink::Append(const std::string& subject, std::string_view data,
                                          const std::string& id, std::optional<uint64_t> after) {
  RVSM_RETURN_IF_ERROR(CheckConnectedNow());
  jsPubOptions options;
  jsPubOptions_Init(&options);
  options.MsgId = id.c_str();
  options.ExpectLastSubjectSeq = after.value_or(0);
  options.ExpectNoMessage = after == 0U;
  jsPubAck* ack = nullptr;
  jsErrCode code{};
  const natsStatus status = js_Publish(&ack, handles_->streams.get(), subject.c_str(), data.data(),
                                       static_cast<int>(data.size()), &options, &code);
  RVSM_RETURN_IF_ERROR(NatsResult(status, code));
  const uint64_t sequence = ack->Sequence;
  jsPubAck_Destroy(ack);
  return sequence;
}

absl::StatusOr<std::string> NatsLink::Get(const std::string& stream, uint64_t sequence) {
  RVSM_RETURN_IF_ERROR(CheckConnectedNow());
  jsDirectGetMsgOptions options;
  jsDirectGetMsgOptions_Init(&options);
  options.Sequence = sequence;
  natsMsg* raw = nullptr;
  // Any replica answers this, and may not have the message yet. The leader's way is slower.
  if (js_DirectGetMsg(&raw, handles_->streams.get(), stream.c_str(), nullptr, &options) !=
      NATS_OK) {
    jsErrCode code{};
    const natsStatus status =
        js_GetMsg(&raw, handles_->streams.get(), stream.c_str(), sequence, nullptr, &code);
    RVSM_RETURN_IF_ERROR(NatsResult(status, code));
  }
  return Unwrap(raw).data;
}

absl::Status NatsLink::PurgeBefore(const std::string& stream, uint64_t sequence) {
  if (sequence <= 1) return absl::OkStatus();  // NATS would take either for "all".
  RVSM_RETURN_IF_ERROR(CheckConnectedNow());
  jsOptions options;
  jsOptions_Init(&options);
  options.Stream.Purge.Sequence = sequence;
  jsErrCode code{};
  const natsStatus status =
      js_PurgeStream(handles_->streams.get(), stream.c_str(), &options, &code);
  return NatsResult(status, code);
}

}  // namespace rvsm
