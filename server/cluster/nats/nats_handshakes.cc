#include "server/cluster/nats/nats_handshakes.h"

#include <netdb.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

constexpr std::chrono::seconds kTimeBetweenStallWarnings{10};

// libnats does not give out its context. But OpenSSL tells whoever keeps data in contexts of each
// new one, on the thread that creates it.
thread_local SSL_CTX* newest_context = nullptr;

int ContextDataIndex() {
  static const int index = SSL_CTX_get_ex_new_index(
      0, nullptr,
      [](void* context, void*, CRYPTO_EX_DATA*, int, long, void*) {
        newest_context = static_cast<SSL_CTX*>(context);
      },
      nullptr, nullptr);
  return index;
}

std::string PeerOf(int socket) {
  sockaddr_storage storage{};
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{};
  if (getpeername(socket, address, &size) != 0 ||
      getnameinfo(address, size, host.data(), host.size(), port.data(), port.size(),
                  NI_NUMERICHOST | NI_NUMERICSERV) != 0)
    return "an unknown address";
  return absl::StrCat(host.data(), ":", port.data());
}

}  // namespace

absl::StatusOr<std::unique_ptr<NatsHandshakes>> NatsHandshakes::Govern(
    const TlsFiles& files, absl::Duration timeout,
    absl::FunctionRef<absl::Status()> create_context) {
  RVSM_ASSIGN_OR_RETURN(auto tls, FollowedTls::Load(files));
  std::unique_ptr<NatsHandshakes> handshakes(new NatsHandshakes(std::move(tls), timeout));
  const int index = ContextDataIndex();
  newest_context = nullptr;
  RVSM_RETURN_IF_ERROR(create_context());
  SSL_CTX* context = newest_context;
  if (context == nullptr || SSL_CTX_set_ex_data(context, index, handshakes.get()) != 1)
    return absl::FailedPreconditionError(
        "libnats has an OpenSSL of its own; build both it and rvsm with the same shared OpenSSL");
  // So that a handshake that could not be given the authority trusts no one.
  if (!files.authority.empty()) SSL_CTX_set_cert_store(context, X509_STORE_new());
  SSL_CTX_set_info_callback(context, OnProgress);
  return handshakes;
}

void NatsHandshakes::OnProgress(const SSL* connection, int event, int /*result*/) {
  if (event == SSL_CB_HANDSHAKE_DONE) BIO_set_callback_ex(SSL_get_rbio(connection), nullptr);
  if (event != SSL_CB_HANDSHAKE_START) return;
  static_cast<NatsHandshakes*>(SSL_CTX_get_ex_data(SSL_get_SSL_CTX(connection), ContextDataIndex()))
      ->Begin(const_cast<SSL*>(connection));
}

void NatsHandshakes::Begin(SSL* connection) {
  tls_->Reload();
  if (!tls_->current().ApplyTo(connection)) LogWarning("OpenSSL refused the certificates for NATS");
  stalled_ = false;
  deadline_ = std::chrono::steady_clock::now() + absl::ToChronoMilliseconds(timeout_);
  // Only reads can block: all that a handshake writes fits the socket's buffer.
  BIO* socket = SSL_get_rbio(connection);
  BIO_set_callback_arg(socket, reinterpret_cast<char*>(this));
  BIO_set_callback_ex(
      socket, [](BIO* bio, int operation, const char*, size_t, int, long, int result, size_t*) {
        auto* self = reinterpret_cast<NatsHandshakes*>(BIO_get_callback_arg(bio));
        const bool go_on = operation != BIO_CB_READ ||
                           self->AwaitReply(static_cast<int>(BIO_get_fd(bio, nullptr)));
        return go_on ? long{result} : -1L;
      });
}

bool NatsHandshakes::AwaitReply(int socket) {
  pollfd readable{socket, POLLIN, 0};
  int ready = 0;
  do {
    const auto left = (deadline_ - std::chrono::steady_clock::now()) / std::chrono::milliseconds(1);
    ready = poll(&readable, 1, static_cast<int>(std::max<int64_t>(left, 0)));
  } while (ready < 0 && errno == EINTR);
  if (ready > 0) return true;
  stalled_ = true;
  if (deadline_ >= quiet_until_) {
    quiet_until_ = deadline_ + kTimeBetweenStallWarnings;
    LogWarning(absl::StrCat("the TLS handshake with NATS at ", PeerOf(socket), " stalled for ",
                            absl::FormatDuration(timeout_),
                            "; trying again, with the next server if there is one"));
  }
  return false;
}

}  // namespace rvsm
