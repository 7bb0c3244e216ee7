// RocksDB's errors in the project's terms. Only the store's own sources include this.
#ifndef RVSM_SERVER_STORE_ROCKS_STATUS_H_
#define RVSM_SERVER_STORE_ROCKS_STATUS_H_

#include <rocksdb/status.h>

#include "absl/status/status.h"

namespace rvsm {

inline absl::Status ToStatus(const rocksdb::Status& status) {
  if (status.ok()) return absl::OkStatus();
  if (status.IsNoSpace()) {
    return absl::ResourceExhaustedError(
        "the server's disk is full; ingest resumes when there is room");
  }
  if (status.IsCorruption() || status.IsPathNotFound())
    return absl::DataLossError("the store is damaged: " + status.ToString());
  return absl::UnavailableError("the store failed: " + status.ToString());
}

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_ROCKS_STATUS_H_
