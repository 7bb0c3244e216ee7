// A temporary folder that is removed with all it holds.
#ifndef RVSM_CLI_SCRATCH_FOLDER_H_
#define RVSM_CLI_SCRATCH_FOLDER_H_

#include <cstdlib>
#include <filesystem>
#include <string>

namespace rvsm {

class ScratchFolder {
 public:
  ScratchFolder() {
    std::error_code error;
    std::string pattern = std::filesystem::temp_directory_path(error) / "rvsm-XXXXXX";
    if (mkdtemp(pattern.data()) != nullptr) path_ = pattern;
  }
  ~ScratchFolder() {
    std::error_code error;
    if (!path_.empty()) std::filesystem::remove_all(path_, error);
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  // Empty if the folder could not be made.
  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace rvsm

#endif  // RVSM_CLI_SCRATCH_FOLDER_H_
