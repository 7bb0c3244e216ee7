// Reads the fields of a ROS 2 message from its CDR form.
#ifndef RVSM_READERS_BAGS_CDR_READER_H_
#define RVSM_READERS_BAGS_CDR_READER_H_

#include <algorithm>
#include <array>
#include <bit>
#include <string>

#include "core/bytes.h"
#include "core/status_macros.h"

namespace rvsm {

// tf2 takes "/map" and "map" for one frame.
inline std::string FrameName(std::string_view text) {
  return std::string(text.substr(text.starts_with('/') ? 1 : 0));
}

struct RosHeader {
  int64_t stamp_ns = 0;
  std::string frame;
};

// Each number is aligned to its size, counted from after the four bytes that give the byte order.
class CdrReader {
 public:
  static absl::StatusOr<CdrReader> Open(std::string_view message) {
    if (message.size() < 4 || message[0] != 0 || (message[1] & ~1) != 0)
      return Invalid("the message is not plain CDR");
    return CdrReader(message.substr(4), message[1] == 0);
  }

  template <typename T>
  T Number() {
    in_.Bytes((in_.remaining() - size_) % sizeof(T));
    auto bytes = in_.Fixed<std::array<char, sizeof(T)>>();
    if (big_endian_) std::ranges::reverse(bytes);
    return std::bit_cast<T>(bytes);
  }

  std::string_view Bytes() { return in_.Bytes(Number<uint32_t>()); }

  std::string_view Text() {
    const std::string_view text = Bytes();
    return text.substr(0, text.find('\0'));
  }

  RosHeader Header() {
    const int64_t seconds = Number<int32_t>();
    return {seconds * 1'000'000'000 + Number<uint32_t>(), FrameName(Text())};
  }

  absl::Status status() const {
    return in_.failed() ? Invalid("the message is shorter than its fields") : absl::OkStatus();
  }

 private:
  CdrReader(std::string_view body, bool big_endian)
      : in_(body), size_(body.size()), big_endian_(big_endian) {}

  ByteReader in_;
  size_t size_;
  bool big_endian_;
};

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_CDR_READER_H_
