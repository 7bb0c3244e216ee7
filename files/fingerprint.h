// Hashes that are the same on every machine and in every release.
#ifndef RVSM_FILES_FINGERPRINT_H_
#define RVSM_FILES_FINGERPRINT_H_

#include <cstdint>
#include <string_view>

#include "rvsm/batch.h"

namespace rvsm {

uint64_t Fingerprint(std::string_view bytes, uint64_t seed = 0);

// Of everything in the batch but its source and id.
uint64_t Fingerprint(const Batch& batch);

}  // namespace rvsm

#endif  // RVSM_FILES_FINGERPRINT_H_
