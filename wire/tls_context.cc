#include "wire/tls_context.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <vector>

#include "core/status_macros.h"

namespace rvsm {
namespace {

using Certificates = std::vector<std::shared_ptr<X509>>;

absl::Status OpenSslResult(bool succeeded, const std::string& path) {
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  if (succeeded) return absl::OkStatus();
  return Invalid("cannot use ", path, ": ", reason == nullptr ? "unknown error" : reason);
}

std::shared_ptr<BIO> PemReader(const std::string& pem) {
  return {BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_free};
}

absl::StatusOr<Certificates> ParseCertificates(const std::string& pem, const std::string& path) {
  Certificates all;
  if (pem.empty()) return all;
  const std::shared_ptr<BIO> reader = PemReader(pem);
  while (X509* next = PEM_read_bio_X509_AUX(reader.get(), nullptr, nullptr, nullptr))
    all.emplace_back(next, X509_free);
  const bool whole = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
  RVSM_RETURN_IF_ERROR(OpenSslResult(whole && !all.empty(), path));
  return all;
}

absl::Status UseIdentity(const TlsFiles& files, const TlsPems& pems, SSL_CTX* context) {
  const std::shared_ptr<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(PemReader(pems.key).get(), nullptr, nullptr, nullptr), EVP_PKEY_free);
  RVSM_RETURN_IF_ERROR(
      OpenSslResult(key && SSL_CTX_use_PrivateKey(context, key.get()) == 1, files.key));
  RVSM_ASSIGN_OR_RETURN(const Certificates chain,
                        ParseCertificates(pems.certificate, files.certificate));
  for (const std::shared_ptr<X509>& link : chain) {
    RVSM_RETURN_IF_ERROR(OpenSslResult(link == chain.front()
                                           ? SSL_CTX_use_certificate(context, link.get()) == 1
                                           : SSL_CTX_add1_chain_cert(context, link.get()) == 1,
                                       files.certificate));
  }
  const bool matches = SSL_CTX_check_private_key(context) == 1;
  ERR_clear_error();
  return matches ? absl::OkStatus() : Invalid(files.key, " is not the key of ", files.certificate);
}

}  // namespace

absl::StatusOr<TlsContext> TlsContext::Parse(const TlsFiles& files, TlsPems pems) {
  ERR_clear_error();
  TlsContext parsed;
  SSL_CTX* context = SSL_CTX_new(TLS_method());
  parsed.context_.reset(context, SSL_CTX_free);
  RVSM_RETURN_IF_ERROR(OpenSslResult(context != nullptr, "OpenSSL"));
  RVSM_ASSIGN_OR_RETURN(const Certificates authorities,
                        ParseCertificates(pems.authority, files.authority));
  for (const std::shared_ptr<X509>& authority : authorities) {
    RVSM_RETURN_IF_ERROR(
        OpenSslResult(X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.get()) == 1,
                      files.authority));
  }
  if (!pems.key.empty()) RVSM_RETURN_IF_ERROR(UseIdentity(files, pems, context));
  parsed.pems_ = std::make_shared<const TlsPems>(std::move(pems));
  return parsed;
}

bool TlsContext::ApplyTo(SSL* connection) const {
  SSL_CTX* context = context_.get();
  X509_STORE* authorities = SSL_CTX_get_cert_store(context);
  if (!pems_->authority.empty() && (SSL_set1_verify_cert_store(connection, authorities) != 1 ||
                                    SSL_set1_chain_cert_store(connection, authorities) != 1))
    return false;
  if (pems_->key.empty()) return true;
  STACK_OF(X509)* chain = nullptr;
  SSL_CTX_get0_chain_certs(context, &chain);
  return SSL_use_cert_and_key(connection, SSL_CTX_get0_certificate(context),
                              SSL_CTX_get0_privatekey(context), chain, /*override=*/1) == 1;
}

}  // namespace rvsm
