// The part of Store that reads on past damage.
#include "server/store/store.h"

namespace rvsm {
namespace {

constexpr int kLongestKeyBytes = 80;

// The key as a number, plus 2 to the power of `bit`. Nothing if that is past all keys.
std::optional<std::string> KeyPlus(std::string key, int bit) {
  key.resize(kLongestKeyBytes);
  int carry = 1 << bit % 8;
  for (int i = kLongestKeyBytes - 1 - bit / 8; i >= 0 && carry > 0; --i, carry >>= 8) {
    carry += static_cast<uint8_t>(key[i]);
    key[i] = static_cast<char>(carry);
  }
  return carry > 0 ? std::nullopt : std::optional(key);
}

// RocksDB fails any scan that starts in a damaged block's range of keys, and does not say where
// that ends. So this takes longer and longer steps until one is past it, and then shorter ones.
std::optional<std::string> FirstKeyPastDamage(const Store& store, Table table,
                                              std::string damaged) {
  const auto step = [&](int bit) {
    const std::optional<std::string> key = KeyPlus(damaged, bit);
    const auto first_only = [](std::string_view, std::string_view) {
      return absl::AbortedError("");
    };
    if (!key) return false;
    const absl::Status status = store.Scan(table, *key, "", first_only);
    if (status.ok() || absl::IsAborted(status)) return false;
    damaged = *key;
    return true;
  };
  int bit = 0;
  while (bit < 8 * kLongestKeyBytes && step(bit)) ++bit;
  while (bit-- > 0) step(bit);
  return KeyPlus(damaged, 0);
}

}  // namespace

absl::StatusOr<std::vector<std::pair<std::string, std::string>>> Store::ScanAroundDamage(
    Table table, const Visitor& visit) const {
  std::vector<std::pair<std::string, std::string>> lost;
  for (std::optional<std::string> from = ""; from;) {
    absl::Status failure;
    const absl::Status read =
        Scan(table, *from, "", [&](std::string_view key, std::string_view value) {
          from = std::string(key) + '\0';
          failure = visit(key, value);
          if (absl::IsDataLoss(failure)) lost.emplace_back(key, *from);
          return failure = UnlessDamage(failure);
        });
    RVSM_RETURN_IF_ERROR(failure);
    if (read.ok()) break;
    const std::string first = *from;
    from = FirstKeyPastDamage(*this, table, first);
    lost.emplace_back(first, from.value_or(""));
  }
  return lost;
}

}  // namespace rvsm
