// Bearer tokens. The server holds only their digests.
#ifndef RVSM_SERVER_ACCESS_TOKENS_H_
#define RVSM_SERVER_ACCESS_TOKENS_H_

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/mutex_lock.h"
#include "server/access/grant.h"

namespace rvsm {

// SHA-256. A secret is 256 random bits, so a slow hash would add nothing.
using TokenDigest = std::array<uint8_t, 32>;

TokenDigest DigestOfSecret(std::string_view secret);
absl::StatusOr<std::string> NewSecret();

struct Token {
  Grant grant;
  TokenDigest digest{};

  bool operator==(const Token&) const = default;
};

// Thread-safe.
class Gatekeeper {
 public:
  // With no list, everyone may do everything. With an empty one, no one may do anything.
  explicit Gatekeeper(std::optional<std::vector<Token>> tokens);

  bool needs_tokens() const { return needs_tokens_; }
  void Replace(std::vector<Token> tokens);
  // Changes with each Replace.
  uint64_t version() const { return version_; }

  // From the value of an "authorization" header. It takes as long for any token, right or wrong.
  absl::StatusOr<Grant> Identify(std::string_view authorization) const;

 private:
  const bool needs_tokens_;
  std::atomic<uint64_t> version_ = 0;
  mutable absl::Mutex mutex_;
  std::vector<Token> tokens_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ACCESS_TOKENS_H_
