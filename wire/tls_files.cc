#include "wire/tls_files.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <cerrno>
#include <fstream>
#include <memory>

#include "core/status_macros.h"

namespace rvsm {
namespace {

// `kind` is the end of the label it must hold, such as "CERTIFICATE".
absl::StatusOr<std::string> ReadPem(const std::string& path, const std::string& kind) {
  if (path.empty()) return "";
  std::ifstream file(path, std::ios::binary);
  if (!file) return absl::ErrnoToStatus(errno, "cannot read " + path);
  std::string text(size_t{4} << 20, '\0');
  text = text.substr(0, file.read(text.data(), std::ssize(text)).gcount());
  if (text.find(kind + "-----") == std::string::npos)
    return Invalid(path, " holds no ", kind, " in PEM form");
  if (text.find("ENCRYPTED PRIVATE KEY") != std::string::npos ||
      text.find("4,ENCRYPTED") != std::string::npos)
    return Invalid(path, " needs a passphrase; remove it with `openssl pkey`");
  return text;
}

absl::Status OpenSslResult(int result, const std::string& path) {
  if (result == 1) return absl::OkStatus();
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  return Invalid("cannot use ", path, ": ", reason == nullptr ? "unknown error" : reason);
}

}  // namespace

absl::StatusOr<TlsPems> LoadTls(const TlsFiles& files) {
  if (files.certificate.empty() != files.key.empty())
    return Invalid("a TLS certificate and its key must be given together");
  TlsPems pems;
  RVSM_ASSIGN_OR_RETURN(pems.certificate, ReadPem(files.certificate, "CERTIFICATE"));
  RVSM_ASSIGN_OR_RETURN(pems.key, ReadPem(files.key, "PRIVATE KEY"));
  RVSM_ASSIGN_OR_RETURN(pems.authority, ReadPem(files.authority, "CERTIFICATE"));

  const std::unique_ptr<SSL_CTX, void (*)(SSL_CTX*)> context(SSL_CTX_new(TLS_method()),
                                                             SSL_CTX_free);
  RVSM_RETURN_IF_ERROR(OpenSslResult(context ? 1 : 0, "OpenSSL"));
  if (!files.authority.empty())
    RVSM_RETURN_IF_ERROR(OpenSslResult(
        SSL_CTX_load_verify_file(context.get(), files.authority.c_str()), files.authority));
  if (files.key.empty()) return pems;
  RVSM_RETURN_IF_ERROR(OpenSslResult(
      SSL_CTX_use_PrivateKey_file(context.get(), files.key.c_str(), SSL_FILETYPE_PEM), files.key));
  RVSM_RETURN_IF_ERROR(
      OpenSslResult(SSL_CTX_use_certificate_chain_file(context.get(), files.certificate.c_str()),
                    files.certificate));
  const bool matches = SSL_CTX_check_private_key(context.get()) == 1;
  ERR_clear_error();
  if (!matches) return Invalid(files.key, " is not the key of ", files.certificate);
  return pems;
}

}  // namespace rvsm
