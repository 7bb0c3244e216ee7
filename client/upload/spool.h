// A folder of numbered requests that are waiting to be sent.
#ifndef RVSM_CLIENT_UPLOAD_SPOOL_H_
#define RVSM_CLIENT_UPLOAD_SPOOL_H_

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace rvsm {

// Holds the folder's lock for as long as it lives. Thread-safe.
class Spool {
 public:
  enum class Kind { kBatch, kCorrection };

  struct Entry {
    Kind kind;
    uint64_t bytes = 0;
  };

  // Creates the folder if needed. One of a newer format is refused untouched.
  static absl::StatusOr<std::unique_ptr<Spool>> Open(const std::filesystem::path& folder);
  ~Spool();
  Spool(const Spool&) = delete;
  Spool& operator=(const Spool&) = delete;

  // What the folder held when it was opened.
  const std::map<uint64_t, Entry>& found() const { return found_; }
  uint64_t first_free_number() const { return first_free_number_; }

  // On success the request survives a power loss.
  absl::Status Write(uint64_t number, Kind kind, const std::string& request) const;
  // A damaged file is set aside, with DATA_LOSS.
  absl::StatusOr<std::string> Read(uint64_t number, Kind kind) const;
  void Remove(uint64_t number, Kind kind) const;
  // Keeps the file under a name that is not sent, and returns that.
  std::filesystem::path Strand(uint64_t number, Kind kind) const;
  // Of the stranded files that it found or has made.
  uint64_t stranded_bytes() const { return stranded_bytes_; }

  // What a request takes on disk.
  static uint64_t StoredBytes(uint64_t request_bytes);

 private:
  Spool(std::filesystem::path folder, int descriptor)
      : folder_(std::move(folder)), descriptor_(descriptor) {}
  absl::Status CheckFormat() const;
  absl::Status List();
  std::filesystem::path SetAside(uint64_t number, Kind kind, const char* suffix) const;
  std::filesystem::path PathOf(uint64_t number, Kind kind) const;

  const std::filesystem::path folder_;
  const int descriptor_;
  std::map<uint64_t, Entry> found_;
  uint64_t first_free_number_ = 0;
  mutable std::atomic<uint64_t> stranded_bytes_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_UPLOAD_SPOOL_H_
