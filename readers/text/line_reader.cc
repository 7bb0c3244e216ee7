#include "readers/text/line_reader.h"

#include <iconv.h>

#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

std::optional<std::string> ToUtf8(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  std::string text(3 * bytes.size(), '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  size_t in_left = bytes.size(), out_left = text.size();
  if (in_left > 0) iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0) return std::nullopt;
  text.resize(text.size() - out_left);
  return text;
}

}  // namespace

LineReader::LineReader(std::string_view bytes) : bytes_(bytes) {
  if (bytes.size() < 2) return;
  const bool little_endian = bytes.starts_with("\xFF\xFE") || bytes[1] == '\0';
  big_endian_ = !little_endian && (bytes.starts_with("\xFE\xFF") || bytes[0] == '\0');
  if (little_endian || big_endian_) unit_bytes_ = 2;
}

unsigned LineReader::UnitAt(size_t offset) const {
  const unsigned first = static_cast<uint8_t>(bytes_[offset]);
  if (unit_bytes_ == 1) return first;
  const unsigned second = static_cast<uint8_t>(bytes_[offset + 1]);
  return big_endian_ ? first << 8 | second : second << 8 | first;
}

absl::StatusOr<bool> LineReader::Next() {
  const auto has_unit = [this](size_t offset) { return offset + unit_bytes_ <= bytes_.size(); };
  if (!has_unit(offset_)) return false;
  ++number_;
  size_t end = offset_;
  bool ascii = true;
  unsigned unit = 0;
  for (; has_unit(end); end += unit_bytes_) {
    unit = UnitAt(end);
    if (unit >= ' ' && unit < 0x80 && end - offset_ < kMaxLineBytes) continue;
    if (unit == '\n' || unit == '\r') break;
    if (unit == 0) return Invalid("this is not text");
    if (end - offset_ >= kMaxLineBytes) return Invalid("the line is over the limit of 1 MiB");
    ascii &= unit == '\t';
  }
  raw_ = bytes_.substr(offset_, end - offset_);
  data_offset_ = offset_ = std::min(end + unit_bytes_, bytes_.size());
  if (unit == '\r' && has_unit(offset_) && UnitAt(offset_) == '\n') {
    offset_ += unit_bytes_;
    // After lines that all end in CR alone, an LF may be the first byte of data.
    if (seen_line_feed_) data_offset_ = offset_;
    unit = '\n';
  }
  seen_line_feed_ |= unit == '\n';
  plain_ = ascii && unit_bytes_ == 1;
  if (!plain_) RVSM_RETURN_IF_ERROR(Decode(ascii));
  return true;
}

absl::Status LineReader::Decode(bool ascii) {
  if (ascii) {
    decoded_.clear();
    for (size_t i = big_endian_ ? 1 : 0; i < raw_.size(); i += 2) decoded_.push_back(raw_[i]);
    return absl::OkStatus();
  }
  std::optional<std::string> text =
      ToUtf8(raw_, unit_bytes_ == 1 ? "UTF-8" : (big_endian_ ? "UTF-16BE" : "UTF-16LE"));
  guessed_ = !text && unit_bytes_ == 1;
  if (guessed_) text = ToUtf8(raw_, "WINDOWS-1252");
  if (!text) return Invalid("this is not text in UTF-8, UTF-16 or Windows-1252");
  // Byte-order marks, no-break spaces and the old end-of-file mark.
  decoded_ = absl::StrReplaceAll(*text, {{"\xEF\xBB\xBF", ""}, {"\xC2\xA0", " "}, {"\x1A", ""}});
  return absl::OkStatus();
}

absl::StatusOr<bool> LineReader::NextFilled() {
  for (;;) {
    absl::StatusOr<bool> more = Next();
    if (!more.ok() || !*more || !Trimmed(line()).empty()) return more;
  }
}

std::string_view Trimmed(std::string_view text) {
  while (!text.empty() && absl::ascii_isspace(text.front())) text.remove_prefix(1);
  while (!text.empty() && absl::ascii_isspace(text.back())) text.remove_suffix(1);
  return text;
}

std::string LowerCase(std::string_view text) {
  return absl::AsciiStrToLower({text.data(), text.size()});
}

std::string ExtensionOf(const std::filesystem::path& path) {
  return LowerCase(path.extension().string());
}

}  // namespace rvsm
