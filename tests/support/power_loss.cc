// A RocksDB file system that holds what is written in the process until it is synced, so that
// killing the process loses it. Preloading this library puts it under every database opened.
#include <dlfcn.h>
#include <rocksdb/db.h>
#include <rocksdb/file_system.h>
#include <rocksdb/version.h>

#include <mutex>

namespace rocksdb {
namespace {

class ForgetfulFile final : public FSWritableFileOwnerWrapper {
 public:
  using FSWritableFileOwnerWrapper::FSWritableFileOwnerWrapper;

  IOStatus Append(const Slice& data, const IOOptions& options, IODebugContext* debug) override {
    const std::lock_guard lock(mutex_);
    held_.append(data.data(), data.size());
    // A disk writes some pages of its own accord, which leaves a torn record at the end.
    constexpr size_t kWriteBackBytes = 48 << 10;
    return held_.size() > 2 * kWriteBackBytes ? Release(kWriteBackBytes, options, debug)
                                              : IOStatus::OK();
  }
  IOStatus Append(const Slice& data, const IOOptions& options, const DataVerificationInfo& /*info*/,
                  IODebugContext* debug) override {
    return Append(data, options, debug);
  }
  // What the process has written stays lost after Close, unless it was synced.
  IOStatus Sync(const IOOptions& options, IODebugContext* debug) override {
    const std::lock_guard lock(mutex_);
    return Release(held_.size(), options, debug);
  }
  IOStatus Fsync(const IOOptions& options, IODebugContext* debug) override {
    return Sync(options, debug);
  }

 private:
  IOStatus Release(size_t bytes, const IOOptions& options, IODebugContext* debug) {
    IOStatus status = target()->Append({held_.data(), bytes}, options, debug);
    held_.erase(0, bytes);
    return status;
  }

  std::mutex mutex_;
  std::string held_;
};

class ForgetfulFileSystem final : public FileSystemWrapper {
 public:
  ForgetfulFileSystem() : FileSystemWrapper(FileSystem::Default()) {}
  const char* Name() const override { return "Forgetful"; }

  IOStatus NewWritableFile(const std::string& name, const FileOptions& options,
                           std::unique_ptr<FSWritableFile>* file, IODebugContext* debug) override {
    IOStatus status = target()->NewWritableFile(name, options, file, debug);
    if (status.ok()) *file = std::make_unique<ForgetfulFile>(std::move(*file));
    return status;
  }
};

// The form of DB::Open that the store calls.
#if ROCKSDB_MAJOR >= 10
using Opened = std::unique_ptr<DB>;
#else
using Opened = DB*;
#endif

}  // namespace

Status DB::Open(const DBOptions& db_options, const std::string& name,
                const std::vector<ColumnFamilyDescriptor>& column_families,
                std::vector<ColumnFamilyHandle*>* handles, Opened* dbptr) {
  using Opener =
      Status (*)(const DBOptions&, const std::string&, const std::vector<ColumnFamilyDescriptor>&,
                 std::vector<ColumnFamilyHandle*>*, Opened*);
  static Env* const forgetful = NewCompositeEnv(std::make_shared<ForgetfulFileSystem>()).release();
  Dl_info self{};
  dladdr(reinterpret_cast<void*>(static_cast<Opener>(&DB::Open)), &self);
  DBOptions options = db_options;
  options.env = forgetful;
  return reinterpret_cast<Opener>(dlsym(RTLD_NEXT, self.dli_sname))(options, name, column_families,
                                                                    handles, dbptr);
}

}  // namespace rocksdb
