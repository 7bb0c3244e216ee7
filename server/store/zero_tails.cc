#include "server/store/zero_tails.h"

#include <algorithm>
#include <array>
#include <fstream>
#include <optional>

namespace rvsm {
namespace {

// Where the run of sectors with only zeros at the file's end begins, if there is one.
std::optional<uint64_t> StartOfZeros(const std::filesystem::path& path) {
  constexpr uint64_t kSectorBytes = 512;
  std::error_code error;
  const uint64_t size = file_size(path, error);
  std::ifstream file(path, std::ios::binary);
  std::optional<uint64_t> start;
  for (uint64_t end = error ? 0 : size; end > 0; end = *start) {
    const uint64_t first = (end - 1) / kSectorBytes * kSectorBytes;
    std::array<char, kSectorBytes> sector{};
    file.seekg(static_cast<std::streamoff>(first));
    file.read(sector.data(), static_cast<std::streamsize>(end - first));
    if (!file || sector != decltype(sector){}) break;
    start = first;
  }
  return start;
}

}  // namespace

bool WriteAheadLogEndsInZeros(const std::filesystem::path& database) {
  std::error_code error;
  return std::ranges::any_of(
      std::filesystem::directory_iterator(database, error), [](const auto& entry) {
        return entry.path().extension() == ".log" && StartOfZeros(entry.path());
      });
}

bool CutZerosOffManifest(const std::filesystem::path& database) {
  std::string name;
  std::ifstream(database / "CURRENT") >> name;
  if (!name.starts_with("MANIFEST-") || name.find('/') != std::string::npos) return false;
  const std::optional<uint64_t> start = StartOfZeros(database / name);
  std::error_code error;
  if (start) resize_file(database / name, *start, error);
  return start && !error;
}

}  // namespace rvsm
