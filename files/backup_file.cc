#include "files/backup_file.h"

#include <optional>

#include "absl/strings/str_split.h"
#include "core/bytes.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "files/fingerprint.h"
#include "files/mapped_file.h"
#include "rvsm/map_spec.h"

namespace rvsm {
namespace {

constexpr std::string_view kBackupMagic = "rvsm backup ", kBackupVersion = "1\n";
constexpr char kBackupFormatFile[] = "FORMAT";

// Each checksum covers all before it, so a piece cannot be lost or moved unnoticed.
uint64_t NextChecksum(uint64_t previous, std::string_view name, std::string_view data) {
  return Fingerprint(data, Fingerprint(name, previous));
}

bool StaysInFolder(const std::string& name) {
  const std::vector<std::string> parts = absl::StrSplit(name, '/');
  return parts.size() <= 2 && std::ranges::all_of(parts, [](const std::string& part) {
           return ValidateName("file", part).ok();
         });
}

absl::Status UnpackBackup(const std::filesystem::path& path, const std::filesystem::path& folder) {
  std::optional<OutputFile> file;
  std::string open_name, format;
  RVSM_RETURN_IF_ERROR(ReadBackup(path, [&](const std::string& name, std::string_view data) {
    if (name == kBackupFormatFile) return format += data, absl::OkStatus();
    if (name != std::exchange(open_name, name)) {
      if (file) RVSM_RETURN_IF_ERROR(file->CommitDurably());
      std::error_code error;  // Opening the file reports it.
      create_directories((folder / name).parent_path(), error);
      file.emplace(folder / name);
    }
    return file->Write(data);
  }));
  if (file) RVSM_RETURN_IF_ERROR(file->CommitDurably());
  // Last, so that a server refuses the folder of an interrupted restore.
  file.emplace(folder / kBackupFormatFile);
  RVSM_RETURN_IF_ERROR(file->Write(format));
  return file->CommitDurably();
}

// A freshly formatted volume counts.
bool IsEmptyFolder(const std::filesystem::path& folder, std::error_code& error) {
  return std::ranges::all_of(
      std::filesystem::directory_iterator(folder, error),
      [](const auto& entry) { return entry.path().filename() == "lost+found"; });
}

}  // namespace

absl::Status BackupWriter::Begin() {
  size_ = kBackupMagic.size() + kBackupVersion.size();
  return file_.Write(std::string(kBackupMagic).append(kBackupVersion));
}

absl::Status BackupWriter::Add(std::string_view name, std::string_view data) {
  checksum_ = NextChecksum(checksum_, name, data);
  std::string head;
  AppendVarint(head, name.size());
  head += name;
  AppendVarint(head, data.size());
  AppendFixed(head, checksum_);
  size_ += head.size() + data.size();
  RVSM_RETURN_IF_ERROR(file_.Write(head));
  return file_.Write(data);
}

absl::StatusOr<uint64_t> BackupWriter::Finish() {
  RVSM_RETURN_IF_ERROR(Add("", ""));
  RVSM_RETURN_IF_ERROR(file_.CommitDurably());
  return size_;
}

absl::Status ReadBackup(
    const std::filesystem::path& path,
    const std::function<absl::Status(const std::string& name, std::string_view data)>& receive) {
  RVSM_ASSIGN_OR_RETURN(const MappedFile file, MappedFile::Open(path));
  ByteReader in(file.bytes());
  if (in.Bytes(kBackupMagic.size()) != kBackupMagic)
    return Invalid(path.string(), " is not a file from `rvsm backup`");
  if (in.Bytes(kBackupVersion.size()) != kBackupVersion)
    return absl::FailedPreconditionError(path.string() + " is from a newer rvsm; upgrade rvsm");
  for (uint64_t checksum = 0;;) {
    const size_t offset = file.bytes().size() - in.remaining();
    const std::string name(in.Bytes(std::min<uint64_t>(in.Varint(), 256)));
    const uint64_t size = in.Varint();
    const auto stored = in.Fixed<uint64_t>();
    const std::string_view data = in.Bytes(size);
    checksum = NextChecksum(checksum, name, data);
    if (in.failed() || stored != checksum) {
      return absl::DataLossError(absl::StrCat(path.string(), " is ",
                                              in.failed() ? "cut short" : "damaged",
                                              " in the piece at byte ", offset));
    }
    if (name.empty()) return absl::OkStatus();
    if (!StaysInFolder(name))
      return Invalid(path.string(), " names a file outside a data folder: ", Quoted(name));
    RVSM_RETURN_IF_ERROR(receive(name, data));
  }
}

absl::Status RestoreBackup(const std::filesystem::path& path, const std::filesystem::path& folder) {
  std::error_code error;
  create_directories(folder, error);
  if (!error && !IsEmptyFolder(folder, error))
    return Invalid(folder.string(), " is not empty; restore into a new folder");
  if (error) return absl::ErrnoToStatus(error.value(), "cannot use " + folder.string());
  absl::Status status = UnpackBackup(path, folder);
  if (status.ok()) return status;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (entry.path().filename() != "lost+found") remove_all(entry.path(), error);
  }
  return status;
}

}  // namespace rvsm
