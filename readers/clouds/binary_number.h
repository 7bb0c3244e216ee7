// Numbers of any type and byte order in a binary file.
#ifndef RVSM_READERS_CLOUDS_BINARY_NUMBER_H_
#define RVSM_READERS_CLOUDS_BINARY_NUMBER_H_

#include <cstddef>

namespace rvsm {

// The address need not be aligned.
using NumberReader = double (*)(const char*);

// `kind` is 'f' for floats, 'i' for signed and 'u' for unsigned integers. Null if there is no such
// type.
NumberReader ReaderOfNumbers(char kind, size_t bytes, bool big_endian = false);

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_BINARY_NUMBER_H_
