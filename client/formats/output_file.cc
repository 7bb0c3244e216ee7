#include "client/formats/output_file.h"

#include <unistd.h>

#include <cerrno>
#include <utility>

#include "core/status_macros.h"

namespace rvsm {

OutputFile::OutputFile(std::filesystem::path path) : path_(std::move(path)) {
  // A device, a pipe or a link must be written through, not replaced.
  std::error_code error;
  const auto facts = std::filesystem::symlink_status(path_, error);
  if (!exists(facts) || is_regular_file(facts))
    partial_ = absl::StrCat(path_.string(), ".", getpid(), ".partial");
  file_ = std::fopen((partial_.empty() ? path_ : partial_).c_str(), "wbe");
  Check(file_ != nullptr);
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
  if (!partial_.empty()) std::remove(partial_.c_str());
}

void OutputFile::Check(bool succeeded) {
  if (!succeeded) status_.Update(absl::ErrnoToStatus(errno, "cannot write " + path_.string()));
}

absl::Status OutputFile::Write(std::string_view bytes) {
  if (status_.ok() && !bytes.empty()) Check(std::fwrite(bytes.data(), bytes.size(), 1, file_) == 1);
  return status_;
}

absl::Status OutputFile::Commit() {
  if (status_.ok()) Check(std::fclose(std::exchange(file_, nullptr)) == 0);
  if (status_.ok() && !partial_.empty()) Check(std::rename(partial_.c_str(), path_.c_str()) == 0);
  return status_;
}

absl::Status WriteFile(const std::filesystem::path& path, std::string_view bytes) {
  OutputFile file(path);
  RVSM_RETURN_IF_ERROR(file.Write(bytes));
  return file.Commit();
}

}  // namespace rvsm
