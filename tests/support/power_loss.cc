// A RocksDB file system that holds what is written in the process until it is synced, so that
// killing the process loses it. Preloading this library puts it under every database opened.
//
// Every other file has its full length all the same, with zeros for what was lost. A new file has a
// twin named .NAME.unsynced until its folder is synced, so that a test can lose its entry. The dot
// keeps RocksDB from taking the twin for a file of its own.
#include <dlfcn.h>
#include <rocksdb/db.h>
#include <rocksdb/file_system.h>
#include <rocksdb/version.h>

#include <filesystem>
#include <fstream>
#include <mutex>

namespace rocksdb {
namespace {

class ForgetfulFile final : public FSWritableFileOwnerWrapper {
 public:
  // `grown` is the file's name if it is to have its full length, and otherwise empty.
  ForgetfulFile(std::unique_ptr<FSWritableFile> file, std::string grown)
      : FSWritableFileOwnerWrapper(std::move(file)), grown_(std::move(grown)) {}

  IOStatus Append(const Slice& data, const IOOptions& options, IODebugContext* debug) override {
    const std::lock_guard lock(mutex_);
    held_.append(data.data(), data.size());
    length_ += data.size();
    if (std::error_code error; !grown_.empty())
      std::filesystem::resize_file(grown_, length_, error);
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
  std::string held_, grown_;
  uint64_t length_ = 0;
};

void KeepEntriesOf(const std::filesystem::path& folder) {
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (entry.path().extension() == ".unsynced") remove(entry.path(), error);
  }
}

class ForgetfulFolder final : public FSDirectory {
 public:
  explicit ForgetfulFolder(std::string name) : name_(std::move(name)) {}
  IOStatus Fsync(const IOOptions& /*options*/, IODebugContext* /*debug*/) override {
    KeepEntriesOf(name_);
    return IOStatus::OK();
  }
  IOStatus Close(const IOOptions& /*options*/, IODebugContext* /*debug*/) override {
    return IOStatus::OK();
  }

 private:
  std::string name_;
};

class ForgetfulFileSystem final : public FileSystemWrapper {
 public:
  ForgetfulFileSystem() : FileSystemWrapper(FileSystem::Default()) {}
  const char* Name() const override { return "Forgetful"; }

  IOStatus NewWritableFile(const std::string& name, const FileOptions& options,
                           std::unique_ptr<FSWritableFile>* file, IODebugContext* debug) override {
    std::filesystem::path twin = name;
    std::ofstream(twin.replace_filename("." + twin.filename().string() + ".unsynced")).close();
    IOStatus status = target()->NewWritableFile(name, options, file, debug);
    const bool grows = std::hash<std::string>()(name) % 2 == 0;
    if (status.ok()) *file = std::make_unique<ForgetfulFile>(std::move(*file), grows ? name : "");
    return status;
  }

  IOStatus NewDirectory(const std::string& name, const IOOptions& /*options*/,
                        std::unique_ptr<FSDirectory>* folder, IODebugContext* /*debug*/) override {
    *folder = std::make_unique<ForgetfulFolder>(name);
    return IOStatus::OK();
  }

  // A journalling file system keeps a folder's changes in order.
  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      IODebugContext* debug) override {
    KeepEntriesOf(std::filesystem::path(to).parent_path());
    return target()->RenameFile(from, to, options, debug);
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
