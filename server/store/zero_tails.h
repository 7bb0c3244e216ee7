// A power cut can leave a file at its full length, with zeros for the pages that were not written.
#ifndef RVSM_SERVER_STORE_ZERO_TAILS_H_
#define RVSM_SERVER_STORE_ZERO_TAILS_H_

#include <filesystem>

namespace rvsm {

bool WriteAheadLogEndsInZeros(const std::filesystem::path& database);

// RocksDB accepts a short last record there, and has no mode that accepts this. Call it only if the
// database cannot be opened. Returns whether there were such zeros to cut off.
bool CutZerosOffManifest(const std::filesystem::path& database);

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_ZERO_TAILS_H_
