// Unpacks zstd and LZ4, with memory for what is really there and not for what a header claims.
#ifndef RVSM_READERS_BAGS_UNPACKING_H_
#define RVSM_READERS_BAGS_UNPACKING_H_

#include <functional>
#include <string_view>

#include "absl/status/status.h"

namespace rvsm {

inline constexpr std::string_view kZstdMagic = "\x28\xB5\x2F\xFD";

// Takes the next piece of what is unpacked. An error ends the unpacking, and is returned.
using PieceSink = std::function<absl::Status(std::string_view)>;

// DATA_LOSS for input that is damaged or cut short.
absl::Status UnpackZstd(std::string_view packed, const PieceSink& sink);
absl::Status UnpackLz4(std::string_view packed, const PieceSink& sink);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_UNPACKING_H_
