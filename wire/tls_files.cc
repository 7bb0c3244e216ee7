#include "wire/tls_files.h"

#include <array>
#include <cerrno>
#include <fstream>

#include "core/status_macros.h"
#include "wire/tls_context.h"

namespace rvsm {
namespace {

constexpr size_t kMaxPemBytes = 4 << 20;

// `kind` is the end of the label it must hold, such as "CERTIFICATE".
absl::StatusOr<std::string> ReadPem(const std::string& path, const std::string& kind) {
  if (path.empty()) return "";
  std::ifstream file(path, std::ios::binary);
  if (!file) return absl::ErrnoToStatus(errno, "cannot read " + path);
  std::string text;
  for (std::array<char, 4096> block{}; file && text.size() < kMaxPemBytes;)
    text.append(block.data(), file.read(block.data(), block.size()).gcount());
  if (text.find(kind + "-----") == std::string::npos)
    return Invalid(path, " holds no ", kind, " in PEM form");
  if (text.find("ENCRYPTED PRIVATE KEY") != std::string::npos ||
      text.find("4,ENCRYPTED") != std::string::npos)
    return Invalid(path, " needs a passphrase; remove it with `openssl pkey`");
  return text;
}

}  // namespace

absl::StatusOr<TlsPems> ReadTls(const TlsFiles& files) {
  if (files.certificate.empty() != files.key.empty())
    return Invalid("a TLS certificate and its key must be given together");
  TlsPems pems;
  RVSM_ASSIGN_OR_RETURN(pems.certificate, ReadPem(files.certificate, "CERTIFICATE"));
  RVSM_ASSIGN_OR_RETURN(pems.key, ReadPem(files.key, "PRIVATE KEY"));
  RVSM_ASSIGN_OR_RETURN(pems.authority, ReadPem(files.authority, "CERTIFICATE"));
  return pems;
}

absl::StatusOr<TlsPems> LoadTls(const TlsFiles& files) {
  RVSM_ASSIGN_OR_RETURN(TlsPems pems, ReadTls(files));
  RVSM_RETURN_IF_ERROR(TlsContext::Parse(files, pems).status());
  return pems;
}

}  // namespace rvsm
