#include "readers/bags/unpacking.h"

#include <lz4frame.h>
#include <zstd.h>

#include <memory>
#include <optional>

#include "absl/cleanup/cleanup.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

// `step` takes some input and fills some room, and says how much of each. It returns zero at the
// end of a frame, and nothing for an error.
template <typename Step>
absl::Status Inflate(std::string_view packed, const PieceSink& sink, Step step) {
  std::string room(1 << 17, '\0');
  for (bool whole = packed.empty(); !whole || !packed.empty();) {
    size_t taken = packed.size(), filled = room.size();
    const std::optional<size_t> more = step(packed.data(), taken, room.data(), filled);
    if (!more || taken + filled == 0)
      return absl::DataLossError("the compressed data is damaged or cut short");
    packed.remove_prefix(taken);
    whole = *more == 0;
    RVSM_RETURN_IF_ERROR(sink({room.data(), filled}));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status UnpackZstd(std::string_view packed, const PieceSink& sink) {
  ZSTD_DCtx* context = ZSTD_createDCtx();
  const absl::Cleanup free_context = [context] { ZSTD_freeDCtx(context); };
  return Inflate(packed, sink, [&](const char* from, size_t& taken, void* to, size_t& filled) {
    ZSTD_inBuffer in{from, taken, 0};
    ZSTD_outBuffer room{to, filled, 0};
    const size_t result = ZSTD_decompressStream(context, &room, &in);
    taken = in.pos, filled = room.pos;
    return ZSTD_isError(result) == 0 ? std::optional(result) : std::nullopt;
  });
}

absl::Status UnpackLz4(std::string_view packed, const PieceSink& sink) {
  LZ4F_dctx* context = nullptr;
  if (LZ4F_isError(LZ4F_createDecompressionContext(&context, LZ4F_VERSION)) != 0)
    return absl::ResourceExhaustedError("out of memory");
  const absl::Cleanup free_context = [context] { LZ4F_freeDecompressionContext(context); };
  return Inflate(packed, sink, [&](const char* from, size_t& taken, void* to, size_t& filled) {
    const size_t result = LZ4F_decompress(context, to, &filled, from, &taken, nullptr);
    return LZ4F_isError(result) == 0 ? std::optional(result) : std::nullopt;
  });
}

}  // namespace rvsm
