// A submap's form on disk and on the wire. docs/storage.md gives the layout.
#ifndef RVSM_CORE_SUBMAP_SUBMAP_CODEC_H_
#define RVSM_CORE_SUBMAP_SUBMAP_CODEC_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/submap/submap_model.h"

namespace rvsm {

// A submap's first byte is its encoding. A reader knows all of them up to its own newest.
inline constexpr int kNewestSubmapEncoding = 2;
inline int SubmapEncodingOf(std::string_view bytes) {
  return bytes.empty() ? 0 : static_cast<uint8_t>(bytes[0]);
}

// Uses the oldest encoding that holds the model.
// Rounds the weights to 1/512 and the correlations between them to four bits.
std::string EncodeSubmap(const SubmapModel& model);

// Accepts any bytes. A model it returns is finite, and names only classes below `class_count`.
absl::StatusOr<SubmapModel> DecodeSubmap(std::string_view bytes, size_t class_count);

}  // namespace rvsm

#endif  // RVSM_CORE_SUBMAP_SUBMAP_CODEC_H_
