// Labels that a file holds as plain numbers.
#ifndef RVSM_READERS_TEXT_LABEL_NUMBER_H_
#define RVSM_READERS_TEXT_LABEL_NUMBER_H_

#include <cmath>
#include <cstdint>

namespace rvsm {

inline bool IsLabel(double number) {
  return number >= INT32_MIN && number <= UINT32_MAX && number == std::floor(number);
}

// Many tools write -1 for "no label". A negative number becomes the label with the same bits.
inline uint32_t ToLabel(double number) {
  return static_cast<uint32_t>(static_cast<int64_t>(number));
}

}  // namespace rvsm

#endif  // RVSM_READERS_TEXT_LABEL_NUMBER_H_
