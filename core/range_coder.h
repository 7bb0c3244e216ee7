// Adaptive binary arithmetic coding. The two classes have one form, so that one function can
// describe a format for both writing and reading.
#ifndef RVSM_CORE_RANGE_CODER_H_
#define RVSM_CORE_RANGE_CODER_H_

#include <cstdint>
#include <string>
#include <string_view>

namespace rvsm {

// The chance that the next bit in one context is set. It learns fast at first.
class BitModel {
 public:
  // The last value of the interval that stands for a set bit.
  uint32_t Split(uint32_t low, uint32_t high) const {
    return low + static_cast<uint32_t>(uint64_t{high - low} * chance_ >> 16);
  }
  void Learn(bool bit) {
    const int shift = 1 + (seen_ > 0) + (seen_ > 3) + (seen_ > 9) + (seen_ > 24);
    chance_ = bit ? chance_ + ((0xFFFF - chance_) >> shift) : chance_ - (chance_ >> shift);
    seen_ += seen_ < 255 ? 1 : 0;
  }

 private:
  uint16_t chance_ = 1 << 15;
  uint8_t seen_ = 0;
};

class BitWriter {
 public:
  explicit BitWriter(std::string& out) : out_(out) {}

  // Returns the bit.
  bool Code(BitModel& model, bool bit) {
    const uint32_t split = model.Split(low_, high_);
    (bit ? high_ : low_) = bit ? split : split + 1;
    model.Learn(bit);
    for (; (low_ ^ high_) >> 24 == 0; low_ <<= 8, high_ = high_ << 8 | 0xFF)
      out_.push_back(static_cast<char>(low_ >> 24));
    return bit;
  }
  // A reader takes the bytes after the end to be zeros.
  void Finish() { out_.push_back(static_cast<char>(high_ >> 24)); }

 private:
  std::string& out_;
  uint32_t low_ = 0, high_ = 0xFFFFFFFF;
};

class BitReader {
 public:
  explicit BitReader(std::string_view bytes) : bytes_(bytes) {
    for (int i = 0; i < 4; ++i) Shift();
  }

  // Returns the next bit, whatever is passed for it.
  bool Code(BitModel& model, bool /*unused*/) {
    const uint32_t split = model.Split(low_, high_);
    const bool bit = value_ <= split;
    (bit ? high_ : low_) = bit ? split : split + 1;
    model.Learn(bit);
    for (; (low_ ^ high_) >> 24 == 0; low_ <<= 8, high_ = high_ << 8 | 0xFF) Shift();
    return bit;
  }
  // Whether it has read exactly what a writer wrote for these bits.
  bool finished() const { return next_ == bytes_.size() + 3; }

 private:
  void Shift() {
    value_ = value_ << 8 | (next_ < bytes_.size() ? static_cast<uint8_t>(bytes_[next_]) : 0);
    ++next_;
  }

  std::string_view bytes_;
  size_t next_ = 0;
  uint32_t low_ = 0, high_ = 0xFFFFFFFF, value_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_CORE_RANGE_CODER_H_
