// Adaptive codes for whole numbers. As in range_coder.h, each call writes the value that it is
// given or reads one, and returns it.
#ifndef RVSM_CORE_SAVED_NUMBER_MODELS_H_
#define RVSM_CORE_SAVED_NUMBER_MODELS_H_

#include <array>
#include <bit>
#include <cstdint>

#include "core/range_coder.h"

namespace rvsm {

// For bits that cannot be predicted: the lowest `count` of the value.
template <typename Coder>
uint64_t CodeRawBits(Coder& coder, int count, uint64_t value) {
  uint64_t result = 0;
  for (int i = count - 1; i >= 0; --i) {
    BitModel even;
    result = result << 1 | (coder.Code(even, (value >> i & 1) != 0) ? 1 : 0);
  }
  return result;
}

// Learns the sizes of the numbers in one context: their lengths in bits, and their next two bits.
class NumberModel {
 public:
  template <typename Coder>
  uint64_t Code(Coder& coder, uint64_t value) {
    int length = 0;
    while (length < 64 && coder.Code(longer_[length], std::bit_width(value) > uint64_t{0} + length))
      ++length;
    if (length == 0) return 0;
    uint64_t result = 1;
    int rest = length - 1;
    for (; rest > 0 && result < 4 && length < kLearntLengths; --rest) {
      const bool bit = coder.Code(leading_[length][result], (value >> (rest - 1) & 1) != 0);
      result = result << 1 | (bit ? 1 : 0);
    }
    return result << rest | CodeRawBits(coder, rest, value);
  }

  // A byte, as its difference from the one that was expected.
  template <typename Coder>
  uint8_t CodeNear(Coder& coder, int expected, int value) {
    const auto step = static_cast<int8_t>(value - expected);
    const auto folded = static_cast<int>(Code(coder, step < 0 ? -2 * step - 1 : 2 * step) & 0xFF);
    return static_cast<uint8_t>(expected + (folded % 2 == 0 ? folded / 2 : -(folded + 1) / 2));
  }

 private:
  static constexpr int kLearntLengths = 12;

  std::array<BitModel, 64> longer_;
  std::array<std::array<BitModel, 4>, kLearntLengths> leading_;
};

// For a number that is often the same as another.
class RepeatModel {
 public:
  template <typename Coder>
  uint64_t Code(Coder& coder, uint64_t earlier, uint64_t value) {
    repeated_ = coder.Code(same_[repeated_ ? 1 : 0], value == earlier);
    return repeated_ ? earlier : other_.Code(coder, value);
  }

 private:
  bool repeated_ = false;
  std::array<BitModel, 2> same_;
  NumberModel other_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_SAVED_NUMBER_MODELS_H_
