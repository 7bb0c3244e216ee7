#include "readers/clouds/binary_number.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

namespace rvsm {
namespace {

struct Half {
  explicit operator double() const {
    return static_cast<float>(Eigen::numext::bit_cast<Eigen::half>(bits));
  }
  uint16_t bits;
};

template <typename T, bool kSwap>
double ReadNumber(const char* at) {
  std::array<char, sizeof(T)> bytes;
  std::memcpy(bytes.data(), at, sizeof(T));
  if (kSwap) std::reverse(bytes.begin(), bytes.end());
  return static_cast<double>(std::bit_cast<T>(bytes));
}

template <typename... Types>
NumberReader ReaderAmong(size_t bytes, bool big_endian) {
  NumberReader found = nullptr;
  ((found = sizeof(Types) != bytes ? found
            : big_endian           ? ReadNumber<Types, true>
                                   : ReadNumber<Types, false>),
   ...);
  return found;
}

}  // namespace

NumberReader ReaderOfNumbers(char kind, size_t bytes, bool big_endian) {
  if (kind == 'f') return ReaderAmong<Half, float, double>(bytes, big_endian);
  if (kind == 'i') return ReaderAmong<int8_t, int16_t, int32_t, int64_t>(bytes, big_endian);
  if (kind == 'u') return ReaderAmong<uint8_t, uint16_t, uint32_t, uint64_t>(bytes, big_endian);
  return nullptr;
}

}  // namespace rvsm
