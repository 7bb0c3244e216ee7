// Reads text of any length a line at a time, however an editor saved it.
#ifndef RVSM_READERS_TEXT_LINE_READER_H_
#define RVSM_READERS_TEXT_LINE_READER_H_

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace rvsm {

// Reads UTF-8, UTF-16 and Windows-1252, with or without a byte-order mark, and any line ends. It
// borrows the bytes, and looks no further than the line it is asked for.
class LineReader {
 public:
  static constexpr size_t kMaxLineBytes = 1 << 20;

  explicit LineReader(std::string_view bytes);

  // False at the end.
  absl::StatusOr<bool> Next();
  // Passes over lines of nothing but white space.
  absl::StatusOr<bool> NextFilled();

  // UTF-8, without its line end. Valid until the next line is read.
  std::string_view line() const { return plain_ ? raw_ : decoded_; }
  uint64_t number() const { return number_; }  // From 1.
  // Whether the line was not UTF-8, and so was taken for Windows-1252.
  bool guessed() const { return !plain_ && guessed_; }
  // Where the binary data after this line starts.
  size_t data_offset() const { return data_offset_; }

 private:
  unsigned UnitAt(size_t offset) const;
  absl::Status Decode(bool ascii);

  std::string_view bytes_, raw_;
  std::string decoded_;
  size_t unit_bytes_ = 1, offset_ = 0, data_offset_ = 0;
  bool big_endian_ = false, plain_ = true, guessed_ = false, seen_line_feed_ = false;
  uint64_t number_ = 0;
};

std::string_view Trimmed(std::string_view text);
std::string LowerCase(std::string_view text);
// In lower case, with its dot.
std::string ExtensionOf(const std::filesystem::path& path);

}  // namespace rvsm

#endif  // RVSM_READERS_TEXT_LINE_READER_H_
