#include "readers/bags/mcap.h"

#include <lz4frame.h>
#include <zlib.h>
#include <zstd.h>

#include "core/bytes.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr std::string_view kMcapMagic = "\x89MCAP0\r\n";
constexpr uint8_t kFooterOp = 2, kSchemaOp = 3, kChannelOp = 4, kMessageOp = 5, kChunkOp = 6;
constexpr uint64_t kMaxChunkBytes = uint64_t{1} << 30;

std::string McapString(ByteReader& in) { return std::string(in.Bytes(in.Fixed<uint32_t>())); }

// `step` takes some input and fills some room, and says how much of each; false is an error. The
// output grows with what is really there, not with what the header claims.
template <typename Step>
bool Inflate(std::string_view packed, uint64_t size, std::string& out, Step step) {
  for (size_t written = 0;;) {
    if (written == out.size())
      out.resize(std::min<uint64_t>(size + 1, 2 * written + 4 * packed.size() + 1024));
    size_t taken = packed.size(), filled = out.size() - written;
    if (!step(packed.data(), taken, &out[written], filled)) return false;
    packed.remove_prefix(taken);
    written += filled;
    if (written > size) return false;
    if (taken + filled == 0) return out.resize(written), written == size;
  }
}

absl::Status UnpackChunk(const std::string& compression, std::string_view packed, uint64_t size,
                         std::string& out) {
  out.clear();
  bool whole = false;
  if (compression.empty()) {
    whole = packed.size() == size;
    if (whole) out = packed;
  } else if (compression == "zstd") {
    const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context(ZSTD_createDCtx(),
                                                                       ZSTD_freeDCtx);
    whole =
        Inflate(packed, size, out, [&](const char* from, size_t& taken, void* to, size_t& filled) {
          ZSTD_inBuffer in{from, taken, 0};
          ZSTD_outBuffer room{to, filled, 0};
          const size_t result = ZSTD_decompressStream(context.get(), &room, &in);
          taken = in.pos, filled = room.pos;
          return ZSTD_isError(result) == 0;
        });
  } else if (compression == "lz4") {
    LZ4F_dctx* context = nullptr;
    whole =
        LZ4F_isError(LZ4F_createDecompressionContext(&context, LZ4F_VERSION)) == 0 &&
        Inflate(packed, size, out, [&](const char* from, size_t& taken, void* to, size_t& filled) {
          return LZ4F_isError(LZ4F_decompress(context, to, &filled, from, &taken, nullptr)) == 0;
        });
    LZ4F_freeDecompressionContext(context);
  } else {
    return Invalid("the chunk's compression is ", Quoted(compression),
                   "; expected zstd, lz4 or none");
  }
  return whole ? absl::OkStatus()
               : Invalid("the chunk is damaged: it does not unpack to the ", size,
                         " bytes it claims");
}

}  // namespace

absl::StatusOr<McapFile> McapFile::Open(const std::filesystem::path& path) {
  McapFile mcap;
  mcap.name_ = path.string();
  RVSM_ASSIGN_OR_RETURN(mcap.file_, MappedFile::Open(path));
  if (!mcap.file_.bytes().starts_with(kMcapMagic))
    return Invalid(mcap.name_, " is not an MCAP file");
  return mcap;
}

absl::Status McapFile::ForEachMessage(const Visitor& visit) {
  ByteReader in(file_.bytes().substr(kMcapMagic.size()));
  for (uint64_t evicted_at = 0;;) {
    const uint64_t offset = file_.bytes().size() - in.remaining();
    const auto opcode = in.Fixed<uint8_t>();
    const std::string_view record = in.Bytes(in.Fixed<uint64_t>());
    if (in.failed() || opcode == 0)
      return Invalid(name_, " byte ", offset,
                     ": the file is truncated, as when a recorder is killed; `mcap recover` saves "
                     "what it holds");
    if (opcode == kFooterOp) return absl::OkStatus();
    const absl::Status status =
        opcode == kChunkOp ? TakeChunk(offset, visit) : Take(opcode, record, {offset}, visit);
    RVSM_RETURN_IF_ERROR(Within(status, name_, " byte ", offset));
    if (offset - evicted_at > 1 << 22) evicted_at = offset, file_.Evict();
  }
}

absl::Status McapFile::TakeChunk(uint64_t offset, const Visitor& visit) {
  RVSM_RETURN_IF_ERROR(LoadChunk(offset));
  for (ByteReader in(chunk_); in.remaining() > 0;) {
    const auto opcode = in.Fixed<uint8_t>();
    const std::string_view record = in.Bytes(in.Fixed<uint64_t>());
    if (in.failed()) return Invalid("the chunk is damaged: a record runs past its end");
    RVSM_RETURN_IF_ERROR(Take(opcode, record, {offset, true}, visit));
  }
  return absl::OkStatus();
}

absl::Status McapFile::Take(uint8_t opcode, std::string_view record, Address address,
                            const Visitor& visit) {
  if (opcode != kSchemaOp && opcode != kChannelOp && opcode != kMessageOp) return absl::OkStatus();
  ByteReader in(record);
  const auto id = in.Fixed<uint16_t>();
  if (opcode == kSchemaOp) {
    types_[id] = McapString(in);
  } else if (opcode == kChannelOp) {
    const auto schema = in.Fixed<uint16_t>();
    channels_[id] = {McapString(in), McapString(in), types_[schema]};
  } else {
    in.Fixed<uint32_t>();  // The sequence number.
    const auto log_time_ns = in.Fixed<uint64_t>();
    in.Fixed<uint64_t>();  // The time it was published.
    const std::string_view data = in.Bytes(in.remaining());
    const auto channel = channels_.find(id);
    if (channel == channels_.end())
      return Invalid("a message is on channel ", id, ", which is not defined");
    address.offset = data.data() - (address.in_chunk ? chunk_.data() : file_.bytes().data());
    address.size = data.size();
    if (!in.failed()) return visit({channel->second, log_time_ns, data, address});
  }
  return in.failed() ? Invalid("a record is shorter than its fields") : absl::OkStatus();
}

absl::Status McapFile::LoadChunk(uint64_t offset) {
  if (loaded_ == offset) return absl::OkStatus();
  loaded_.reset();
  ByteReader outer(file_.bytes().substr(offset + 1));
  ByteReader in(outer.Bytes(outer.Fixed<uint64_t>()));
  in.Bytes(16);  // The first and the last time.
  const auto size = in.Fixed<uint64_t>();
  const auto checksum = in.Fixed<uint32_t>();
  const std::string compression = McapString(in);
  const std::string_view packed = in.Bytes(in.Fixed<uint64_t>());
  if (in.failed()) return Invalid("the chunk is shorter than its fields");
  if (size > kMaxChunkBytes)
    return Invalid("the chunk claims ", size, " bytes; the limit is 1 GiB");
  RVSM_RETURN_IF_ERROR(UnpackChunk(compression, packed, size, chunk_));
  if (checksum != 0 &&
      checksum != crc32_z(0, reinterpret_cast<const Bytef*>(chunk_.data()), chunk_.size()))
    return Invalid("the chunk is damaged: its checksum is wrong");
  loaded_ = offset;
  return absl::OkStatus();
}

absl::StatusOr<std::string_view> McapFile::Fetch(const Address& address) {
  file_.Evict();
  const auto changed = [this] { return Invalid(name_, " changed while it was read"); };
  if (address.record >= file_.bytes().size()) return changed();
  if (address.in_chunk)
    RVSM_RETURN_IF_ERROR(Within(LoadChunk(address.record), name_, " byte ", address.record));
  const std::string_view bytes = address.in_chunk ? chunk_ : file_.bytes();
  if (address.offset + address.size > bytes.size()) return changed();
  return bytes.substr(address.offset, address.size);
}

}  // namespace rvsm
