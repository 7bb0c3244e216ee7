// The part of Store that works on whole files: it frees them, rewrites them and lends them out.
#include <fcntl.h>
#include <rocksdb/convenience.h>
#include <rocksdb/db.h>
#include <rocksdb/version.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <unistd.h>

#include <algorithm>
#include <set>

#include "absl/cleanup/cleanup.h"
#include "absl/time/clock.h"
#include "server/store/erase_filter.h"
#include "server/store/rocks_status.h"
#include "server/store/store.h"

namespace rvsm {
namespace {

using TableFile = rocksdb::LiveFileMetaData;
using Share = Store::Unwanted::Share;

Share ShareIn(const TableFile& file, const Store::Unwanted& unwanted) {
  return unwanted.share(file.smallestkey, file.largestkey);
}

std::vector<TableFile> FilesOf(rocksdb::DB& db, Table table) {
  std::vector<TableFile> files;
  db.GetLiveFilesMetaData(&files);
  std::erase_if(files, [table](const TableFile& file) {
    return file.column_family_name != TableName(table);
  });
  return files;
}

// RocksDB frees files by a range of keys, so no file with anything wanted may lie within this one.
bool CanDrop(const TableFile& file, const std::vector<TableFile>& files,
             const Store::Unwanted& unwanted) {
  return file.level > 0 && std::ranges::all_of(files, [&](const TableFile& other) {
           return other.smallestkey < file.smallestkey || other.largestkey > file.largestkey ||
                  ShareIn(other, unwanted) == Share::kAll;
         });
}

absl::Status VerifyFile(rocksdb::DB& db, rocksdb::ColumnFamilyHandle* handle,
                        const TableFile& file) {
  const rocksdb::Status status =
      rocksdb::VerifySstFileChecksum(db.GetOptions(handle), {}, file.db_path + file.name);
  return status.IsCorruption() ? ToStatus(status) : absl::OkStatus();  // It may be gone by now.
}

// Above the descriptors that select() can take, which are left for sockets. Null if none is free.
std::shared_ptr<const int> OpenHigh(const std::filesystem::path& path) {
  const int low = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (low < 0) return nullptr;
  const int high = fcntl(low, F_DUPFD_CLOEXEC, FD_SETSIZE);
  close(low);
  if (high < 0) return nullptr;
  return {new int(high), [](const int* descriptor) {
            close(*descriptor);
            delete descriptor;
          }};
}

}  // namespace

absl::Status Store::DropFilesBefore(Table table, std::string_view end) {
  const rocksdb::Slice bound(end);
  return ToStatus(
      rocksdb::DeleteFilesInRange(db_.get(), handles_.at(table), nullptr, &bound, false));
}

absl::Status Store::Erase(Table table, const Unwanted& unwanted, const CancelCheck& check) {
  rocksdb::ColumnFamilyHandle* handle = handles_.at(table);
  erase_filter_->Set(handle->GetID(), unwanted.holds);
  const absl::Cleanup done = [this] { erase_filter_->Set(0, nullptr); };
  const auto numbers_of = [&](const std::function<bool(const TableFile&)>& chosen) {
    std::set<uint64_t> numbers;
    for (const TableFile& file : FilesOf(*db_, table)) {
      if (chosen(file) && ShareIn(file, unwanted) != Share::kNone) numbers.insert(file.file_number);
    }
    return numbers;
  };

  // A compaction that began without the filter carries the keys into new files.
  for (std::set<uint64_t> busy = numbers_of(&TableFile::being_compacted); !busy.empty();) {
    RVSM_RETURN_IF_ERROR(check());
    absl::SleepFor(absl::Milliseconds(10));
    busy = numbers_of([&](const TableFile& file) {
      return file.being_compacted && busy.contains(file.file_number);
    });
  }

  absl::Status damage;
  rocksdb::CompactionOptions as_before;
  as_before.compression = rocksdb::kDisableCompressionOption;
  std::set<uint64_t> left = numbers_of([](const TableFile&) { return true; });
  for (std::set<uint64_t> drops_tried; !left.empty();) {
    RVSM_RETURN_IF_ERROR(check());
    const std::vector<TableFile> files = FilesOf(*db_, table);
    // Those that can be dropped go first, which makes room for rewriting the others.
    const auto rank = [&](const TableFile& file) {
      if (!left.contains(file.file_number)) return 3;
      if (file.being_compacted) return 2;
      return ShareIn(file, unwanted) == Share::kAll && !drops_tried.contains(file.file_number) ? 0
                                                                                               : 1;
    };
    const auto file = std::ranges::min_element(files, {}, rank);
    if (file == files.end() || rank(*file) == 3) break;
    rocksdb::Status status = rocksdb::Status::Aborted();
    if (rank(*file) == 0) {
      drops_tried.insert(file->file_number);
      if (!CanDrop(*file, files, unwanted)) continue;
      const rocksdb::Slice first(file->smallestkey), last(file->largestkey);
      status = rocksdb::DeleteFilesInRange(db_.get(), handle, &first, &last);
    } else if (rank(*file) == 1) {
      // After a compaction that meets damage, RocksDB refuses all writes.
      if (const absl::Status sound = VerifyFile(*db_, handle, *file); absl::IsDataLoss(sound)) {
        damage.Update(sound);
        left.erase(file->file_number);
        continue;
      }
      status = db_->CompactFiles(as_before, handle, {file->name}, file->level);
    }
    // These two mean that a compaction has taken the file, or one beside it.
    if (!status.IsAborted() && !status.IsInvalidArgument()) RVSM_RETURN_IF_ERROR(ToStatus(status));
    if (!status.ok()) absl::SleepFor(absl::Milliseconds(10));
  }
  return damage;
}

absl::StatusOr<Store::Frozen> Store::Freeze() {
  RVSM_RETURN_IF_ERROR(ToStatus(db_->DisableFileDeletions()));
  Frozen frozen{.hold = {nullptr, [this](void*) {
#if ROCKSDB_MAJOR >= 9
                           db_->EnableFileDeletions().PermitUncheckedError();
#else
                           db_->EnableFileDeletions(/*force=*/false).PermitUncheckedError();
#endif
                         }}};
  rocksdb::LiveFilesStorageInfoOptions options;
  options.wal_size_for_flush = UINT64_MAX;  // Never flush: a copy must be possible on a full disk.
  std::vector<rocksdb::LiveFileStorageInfo> files;
  RVSM_RETURN_IF_ERROR(ToStatus(db_->GetLiveFilesStorageInfo(options, &files)));

  if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
  }
  bool all_open = true;
  for (const rocksdb::LiveFileStorageInfo& file : files) {
    if (file.file_type == rocksdb::kOptionsFile) continue;
    File& lent = frozen.files.emplace_back(
        File{path_ / file.relative_filename, file.size, file.replacement_contents});
    if (!lent.content.empty()) continue;
    lent.descriptor = OpenHigh(lent.path);
    all_open &= lent.descriptor != nullptr;
  }
  // An open file outlives its name, so the files that come and go later need not be kept.
  if (all_open) frozen.hold = nullptr;
  return frozen;
}

absl::StatusOr<std::string> Store::File::Read(uint64_t offset, size_t most_bytes) const {
  if (!content.empty()) return content.substr(offset, most_bytes);
  std::string piece(std::min<uint64_t>(size - offset, most_bytes), '\0');
  const int file = descriptor ? *descriptor : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const bool whole =
      pread(file, piece.data(), piece.size(), static_cast<off_t>(offset)) == std::ssize(piece);
  if (!descriptor && file >= 0) close(file);
  if (whole) return piece;
  return absl::DataLossError("the store is damaged: cannot read all of " + path.string());
}

}  // namespace rvsm
