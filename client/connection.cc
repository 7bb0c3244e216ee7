#include "client/connection.h"

#include <grpcpp/create_channel.h>

#include <mutex>
#include <thread>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "core/mutex_lock.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"
#include "wire/loopback.h"
#include "wire/tls_files.h"

namespace rvsm {
namespace {

// Only of the form HOST:PORT. One of gRPC's target URIs could name any number of hosts.
bool IsLoopbackAddress(const std::string& address) {
  const size_t colon = address.rfind(':');
  std::string host = address.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  return IsLoopbackHost(host) &&
         std::ranges::all_of(address.substr(colon + 1), absl::ascii_isdigit);
}

grpc::ChannelArguments ChannelArguments(const std::string& address, const ClientOptions& options,
                                        bool alone) {
  grpc::ChannelArguments arguments;
  // A silent server is given up sooner if there is another.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, alone ? 10'000 : 4'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, alone ? 20'000 : 8'000);
  // In spite of its name, this bounds an attempt to connect.
  if (!alone) arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 5'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 200);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2'000);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  if (IsLoopbackAddress(address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (options.tls && !options.tls->server_name.empty())
    arguments.SetSslTargetNameOverride(options.tls->server_name);
  return arguments;
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> ChannelCredentials(
    const std::optional<TlsOptions>& tls) {
  if (!tls) return grpc::InsecureChannelCredentials();
  RVSM_ASSIGN_OR_RETURN(const TlsPems pems,
                        LoadTls({tls->certificate_file, tls->key_file, tls->ca_file}));
  return grpc::SslCredentials({pems.authority, pems.key, pems.certificate});
}

absl::StatusOr<std::string> Authorization(const std::string& address,
                                          const ClientOptions& options) {
  const std::string token(absl::StripAsciiWhitespace(options.token));
  if (token.empty()) return "";
  if (token.size() > 4096 || !std::ranges::all_of(token, absl::ascii_isgraph))
    return Invalid("a token is one word of ASCII, as `rvsm token add` prints it");
  if (!options.tls && !options.allow_cleartext_token && !IsLoopbackAddress(address)) {
    return absl::FailedPreconditionError(
        "the token would go to " + address +
        " in clear text; use TLS, or allow a cleartext token explicitly");
  }
  return "Bearer " + token;
}

absl::StatusOr<std::vector<std::string>> SplitAddresses(const std::string& text) {
  // These forms of gRPC's own have commas too.
  if (text.starts_with("ipv4:") || text.starts_with("ipv6:") || text.starts_with("unix:"))
    return std::vector{text};
  std::vector<std::string> addresses = absl::StrSplit(text, ',');
  for (std::string& address : addresses) {
    absl::StripAsciiWhitespace(&address);
    if (!absl::StrContains(address, ':') || address.starts_with("http://") ||
        address.starts_with("https://")) {
      return Invalid("a server address is HOST:PORT, such as ", kDefaultServer, ", found ",
                     Quoted(address));
    }
  }
  return addresses;
}

std::string WhyUnreachable(const Connection::Endpoint& endpoint, bool tls) {
  // Only a call's error says why.
  grpc::ClientContext context;
  context.set_deadline(absl::ToChronoTime(absl::Now() + absl::Milliseconds(100)));
  v1::ListMapsResponse unused;
  const std::string cause = endpoint.stub->ListMaps(&context, {}, &unused).error_message();
  const auto says = [&cause](const char* text) { return absl::StrContains(cause, text); };
  const char* advice = "start one with `rvsm serve`, or check the address";
  if (says("is not in peer certificate")) {
    advice = "its certificate is for another name";
  } else if (says("Ssl handshake failed")) {
    advice =
        "the TLS handshake failed; check that it uses TLS, and the authority that signed its "
        "certificate";
  } else if (says("Socket closed") || says("Handshake read failed") || says("reset by peer") ||
             says("Broken pipe")) {
    advice = tls ? "it closed the connection; check that it uses TLS, and whether it needs a "
                   "client certificate"
                 : "it closed the connection; it may need TLS";
  }
  return absl::StrCat("cannot reach a server at ", endpoint.address, "; ", advice);
}

// The first time that two threads wait at one lock, Abseil looks up the CPU's frequency, which sets
// errno. gRPC 1.51 takes a lock between connect() and its look at errno, and would then give up a
// good connection.
void QueueTwoThreadsAtALock() {
  absl::Mutex mutex;
  bool waiting = false, done = false;
  const std::jthread other([&] {
    MutexLock lock(mutex);
    waiting = true;
    mutex.Await(absl::Condition(&done));
  });
  MutexLock lock(mutex);
  mutex.Await(absl::Condition(&waiting));
  mutex.AwaitWithTimeout(absl::Condition(&done), absl::Milliseconds(1));
  done = true;
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Connection>> Connection::Open(const std::string& addresses,
                                                                   const ClientOptions& options) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<std::string> list, SplitAddresses(addresses));
  static std::once_flag warmed_up;
  std::call_once(warmed_up, QueueTwoThreadsAtALock);
  auto connection = std::make_shared<Connection>();
  connection->tls = options.tls.has_value();
  for (const std::string& address : list) {
    RVSM_ASSIGN_OR_RETURN(connection->authorization, Authorization(address, options));
    RVSM_ASSIGN_OR_RETURN(const auto credentials, ChannelCredentials(options.tls));
    const auto channel = grpc::CreateCustomChannel(
        address, credentials, ChannelArguments(address, options, list.size() == 1));
    connection->endpoints.push_back({address, channel, v1::MapService::NewStub(channel)});
  }
  return connection;
}

absl::Status Connection::AwaitReady(absl::Duration timeout, const std::stop_token& stop) const {
  // The next is tried once the last has failed or has had this long, and the first ready one wins.
  constexpr absl::Duration kHeadStart = absl::Milliseconds(300), kGlance = absl::Milliseconds(20);
  const absl::Time deadline = absl::Now() + timeout;
  absl::Time next_at = absl::InfinitePast();
  for (size_t started = 0, connecting = 0; connecting > 0 || started < endpoints.size();) {
    if (started < endpoints.size() && (connecting == 0 || absl::Now() >= next_at))
      ++started, next_at = absl::Now() + kHeadStart;
    connecting = 0;
    for (size_t i = 0; i < started; ++i) {
      grpc::Channel& channel = *endpoints[i].channel;
      auto state = channel.GetState(true);
      if (state != GRPC_CHANNEL_READY && state != GRPC_CHANNEL_TRANSIENT_FAILURE &&
          channel.WaitForStateChange(state, absl::ToChronoTime(absl::Now() + kGlance)))
        state = channel.GetState(true);
      if (state == GRPC_CHANNEL_READY) {
        current = i;
        return absl::OkStatus();
      }
      if (state != GRPC_CHANNEL_TRANSIENT_FAILURE) ++connecting;
    }
    if (stop.stop_requested()) return absl::CancelledError("stopped while connecting");
    if (absl::Now() >= deadline) break;
  }
  std::vector<std::string> causes;
  for (const Endpoint& endpoint : endpoints) causes.push_back(WhyUnreachable(endpoint, tls));
  return absl::UnavailableError(absl::StrJoin(causes, "; "));
}

}  // namespace rvsm
