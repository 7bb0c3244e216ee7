// The stored form of a mask of blocks: two bytes that say which words are not zero, then those.
#ifndef RVSM_CORE_EVIDENCE_MASK_BYTES_H_
#define RVSM_CORE_EVIDENCE_MASK_BYTES_H_

#include "core/bytes.h"
#include "core/space/block_mask.h"

namespace rvsm {

inline void AppendMask(std::string& out, const BlockMask& mask) {
  uint16_t present = 0;
  for (int w = 0; w < BlockMask::kWords; ++w) present |= mask.words[w] != 0 ? 1 << w : 0;
  AppendFixed(out, present);
  for (const uint64_t word : mask.words) {
    if (word != 0) AppendFixed(out, word);
  }
}

inline BlockMask ReadMask(ByteReader& in) {
  BlockMask mask;
  const auto present = in.Fixed<uint16_t>();
  for (int w = 0; w < BlockMask::kWords; ++w) {
    if ((present >> w & 1) != 0) mask.words[w] = in.Fixed<uint64_t>();
  }
  return mask;
}

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_MASK_BYTES_H_
