#include "files/fingerprint.h"

#include <xxhash.h>

#include "core/binning/batch_checks.h"

namespace rvsm {

uint64_t Fingerprint(std::string_view bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

uint64_t Fingerprint(const Batch& batch) {
  auto hash = static_cast<uint64_t>(batch.time_ns);
  ForEachArray(batch, [&hash](std::string_view bytes) { hash = Fingerprint(bytes, hash); });
  return hash;
}

}  // namespace rvsm
