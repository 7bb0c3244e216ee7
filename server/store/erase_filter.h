// Leaves unwanted keys out of the files that RocksDB rewrites. Only the store's own sources include
// this.
#ifndef RVSM_SERVER_STORE_ERASE_FILTER_H_
#define RVSM_SERVER_STORE_ERASE_FILTER_H_

#include <rocksdb/compaction_filter.h>

#include <functional>
#include <memory>
#include <string_view>

#include "core/mutex_lock.h"

namespace rvsm {

// Thread-safe.
class EraseFilter final : public rocksdb::CompactionFilterFactory {
 public:
  using IsUnwanted = std::function<bool(std::string_view key)>;

  // For the compactions that begin from now on. An empty function keeps everything.
  void Set(uint32_t column_family, IsUnwanted is_unwanted) {
    MutexLock lock(mutex_);
    column_family_ = column_family, is_unwanted_ = std::move(is_unwanted);
  }

  const char* Name() const override { return "rvsm"; }
  std::unique_ptr<rocksdb::CompactionFilter> CreateCompactionFilter(
      const rocksdb::CompactionFilter::Context& context) override {
    MutexLock lock(mutex_);
    if (!is_unwanted_ || context.column_family_id != column_family_) return nullptr;
    return std::make_unique<OneCompaction>(is_unwanted_);
  }

 private:
  struct OneCompaction final : rocksdb::CompactionFilter {
    explicit OneCompaction(IsUnwanted test) : is_unwanted(std::move(test)) {}
    const char* Name() const override { return "rvsm"; }
    bool Filter(int /*level*/, const rocksdb::Slice& key, const rocksdb::Slice& /*value*/,
                std::string* /*new_value*/, bool* /*changed*/) const override {
      return is_unwanted(key.ToStringView());
    }
    IsUnwanted is_unwanted;
  };

  absl::Mutex mutex_;
  uint32_t column_family_ ABSL_GUARDED_BY(mutex_) = 0;
  IsUnwanted is_unwanted_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_ERASE_FILTER_H_
