// Unpacks LZF a few bytes at a time. liblzf needs room for the whole output at once.
#ifndef RVSM_READERS_CLOUDS_LZF_STREAM_H_
#define RVSM_READERS_CLOUDS_LZF_STREAM_H_

#include <array>
#include <cstdint>
#include <string_view>

#include "core/bytes.h"

namespace rvsm {

// It borrows the input. A copy goes on from the same place.
class LzfStream {
 public:
  static constexpr uint64_t kMostExpansion = 88;  // Three bytes can stand for 264.

  explicit LzfStream(std::string_view packed) : in_(packed) {}

  // Skips the bytes if `out` is null. False if the input is damaged or ends first.
  bool Read(uint64_t count, char* out) {
    for (; count > 0; --count, --run_) {
      if (run_ == 0) StartRun();
      const char byte =
          distance_ == 0 ? in_.Fixed<char>() : window_[(written_ - distance_) % kWindow];
      if (in_.failed() || distance_ > written_) return false;
      window_[written_++ % kWindow] = byte;
      if (out != nullptr) *out++ = byte;
    }
    return true;
  }

  uint64_t written() const { return written_; }
  size_t unread_input() const { return in_.remaining(); }

 private:
  static constexpr size_t kWindow = 1 << 13;

  // The top three bits are zero for literal bytes, and otherwise the length of a copy.
  void StartRun() {
    const unsigned control = in_.Fixed<uint8_t>(), length = control >> 5;
    if (length == 0) {
      run_ = control + 1, distance_ = 0;
      return;
    }
    run_ = length + 2 + (length == 7 ? in_.Fixed<uint8_t>() : 0);
    distance_ = ((control & 31) << 8 | in_.Fixed<uint8_t>()) + 1;
  }

  ByteReader in_;
  std::array<char, kWindow> window_{};
  uint64_t written_ = 0;
  unsigned run_ = 0, distance_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_LZF_STREAM_H_
