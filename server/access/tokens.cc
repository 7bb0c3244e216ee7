#include "server/access/tokens.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <openssl/sha.h>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"

namespace rvsm {

TokenDigest DigestOfSecret(std::string_view secret) {
  TokenDigest digest{};
  SHA256(reinterpret_cast<const uint8_t*>(secret.data()), secret.size(), digest.data());
  return digest;
}

absl::StatusOr<std::string> NewSecret() {
  std::string bytes(32, '\0');
  if (RAND_priv_bytes(reinterpret_cast<uint8_t*>(bytes.data()), static_cast<int>(bytes.size())) !=
      1)
    return absl::UnavailableError("the system has no random numbers to give");
  return "rvsm_" + absl::BytesToHexString(bytes);
}

Gatekeeper::Gatekeeper(std::optional<std::vector<Token>> tokens)
    : needs_tokens_(tokens.has_value()) {
  if (tokens) Replace(*std::move(tokens));
}

void Gatekeeper::Replace(std::vector<Token> tokens) {
  MutexLock lock(mutex_);
  tokens_ = std::move(tokens);
  ++version_;
}

absl::StatusOr<Grant> Gatekeeper::Identify(std::string_view authorization) const {
  constexpr absl::string_view kScheme = "Bearer ";
  if (!needs_tokens_) return Grant();
  if (!absl::StartsWithIgnoreCase({authorization.data(), authorization.size()}, kScheme))
    return absl::UnauthenticatedError("this server needs a bearer token");
  const TokenDigest digest = DigestOfSecret(authorization.substr(kScheme.size()));
  ReaderLock lock(mutex_);
  const Token* found = nullptr;
  for (const Token& token : tokens_) {
    if (CRYPTO_memcmp(token.digest.data(), digest.data(), digest.size()) == 0) found = &token;
  }
  if (found == nullptr) return absl::UnauthenticatedError("the token is unknown or revoked");
  return found->grant;
}

}  // namespace rvsm
