#include "client/upload/spool.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>

#include "absl/strings/numbers.h"
#include "core/bytes.h"
#include "core/status_macros.h"
#include "files/fingerprint.h"
#include "files/mapped_file.h"
#include "files/output_file.h"

namespace rvsm {
namespace {

constexpr std::string_view kSpoolFormat = "rvsm spool 1\n";
constexpr char kStranded[] = ".stranded";
constexpr size_t kSpoolDigits = 20;
constexpr uint64_t kDiskBlockBytes = 4096;

const char* ExtensionOf(Spool::Kind kind) {
  return kind == Spool::Kind::kBatch ? ".batch" : ".correction";
}

uint64_t BytesOnDisk(const std::filesystem::path& file) {
  std::error_code error;
  const uint64_t size = file_size(file, error);
  return Spool::StoredBytes(error || size < sizeof(uint64_t) ? 0 : size - sizeof(uint64_t));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Spool>> Spool::Open(const std::filesystem::path& folder) {
  std::error_code error;
  create_directories(folder, error);
  if (error) return absl::ErrnoToStatus(error.value(), "cannot create spool " + folder.string());
  const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return absl::ErrnoToStatus(errno, "cannot open spool " + folder.string());
  std::unique_ptr<Spool> spool(new Spool(folder, descriptor));
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0)
    return absl::FailedPreconditionError("spool " + folder.string() +
                                         " is in use; each uploader needs its own");
  RVSM_RETURN_IF_ERROR(spool->CheckFormat());
  RVSM_RETURN_IF_ERROR(spool->List());
  return spool;
}

Spool::~Spool() { close(descriptor_); }

absl::Status Spool::CheckFormat() const {
  const absl::StatusOr<MappedFile> existing = MappedFile::Open(folder_ / "FORMAT");
  if (absl::IsNotFound(existing.status())) {
    OutputFile file(folder_ / "FORMAT");
    RVSM_RETURN_IF_ERROR(file.Write(kSpoolFormat));
    return file.CommitDurably();
  }
  if (!existing.ok() || existing->bytes() == kSpoolFormat) return existing.status();
  return absl::FailedPreconditionError(folder_.string() +
                                       " is not a spool, or is one of a newer rvsm");
}

absl::Status Spool::List() {
  std::error_code error;
  for (std::filesystem::directory_iterator it(folder_, error); !error && it != end(it);
       it.increment(error)) {
    const std::string name = it->path().filename();
    uint64_t number = 0;
    if (name.size() <= kSpoolDigits || !absl::SimpleAtoi(name.substr(0, kSpoolDigits), &number))
      continue;
    first_free_number_ = std::max(first_free_number_, number + 1);
    std::error_code ignored;
    if (name.ends_with(".partial")) remove(it->path(), ignored);
    if (name.ends_with(kStranded)) stranded_bytes_ += BytesOnDisk(it->path());
    for (const Kind kind : {Kind::kBatch, Kind::kCorrection}) {
      if (it->path() == PathOf(number, kind)) found_[number] = {kind, BytesOnDisk(it->path())};
    }
  }
  return error ? absl::ErrnoToStatus(error.value(), "cannot list spool " + folder_.string())
               : absl::OkStatus();
}

absl::Status Spool::Write(uint64_t number, Kind kind, const std::string& request) const {
  OutputFile file(PathOf(number, kind));
  const uint64_t checksum = Fingerprint(request);
  RVSM_RETURN_IF_ERROR(file.WriteArray(std::span(&checksum, 1)));
  RVSM_RETURN_IF_ERROR(file.Write(request));
  return file.CommitDurably();
}

absl::StatusOr<std::string> Spool::Read(uint64_t number, Kind kind) const {
  const std::filesystem::path path = PathOf(number, kind);
  absl::StatusOr<std::string> bytes = ReadWholeFile(path);
  // Such as too many open files, which passes.
  if (absl::IsResourceExhausted(bytes.status())) return bytes;
  if (bytes.ok() && bytes->size() >= sizeof(uint64_t)) {
    const auto checksum = ByteReader(*bytes).Fixed<uint64_t>();
    if (checksum == Fingerprint(bytes->erase(0, sizeof checksum))) return bytes;
  }
  SetAside(number, kind, ".damaged");
  return absl::DataLossError(bytes.ok() ? path.string() + " is damaged"
                                        : std::string(bytes.status().message()));
}

void Spool::Remove(uint64_t number, Kind kind) const {
  std::error_code error;  // A file left behind is sent again, and counts once.
  remove(PathOf(number, kind), error);
}

std::filesystem::path Spool::Strand(uint64_t number, Kind kind) const {
  stranded_bytes_ += BytesOnDisk(PathOf(number, kind));
  return SetAside(number, kind, kStranded);
}

std::filesystem::path Spool::SetAside(uint64_t number, Kind kind, const char* suffix) const {
  std::filesystem::path aside = PathOf(number, kind) += suffix;
  std::error_code error;  // If it stays, the next uploader tries again.
  rename(PathOf(number, kind), aside, error);
  return aside;
}

uint64_t Spool::StoredBytes(uint64_t request_bytes) {
  return (request_bytes + sizeof(uint64_t) + kDiskBlockBytes - 1) / kDiskBlockBytes *
         kDiskBlockBytes;
}

std::filesystem::path Spool::PathOf(uint64_t number, Kind kind) const {
  return folder_ / absl::StrCat(absl::Dec(number, absl::kZeroPad20), ExtensionOf(kind));
}

}  // namespace rvsm
