// The messages of an MCAP file (https://mcap.dev/spec), with a few chunks in memory at a time.
#include <zlib.h>

#include <list>
#include <map>

#include "core/bytes.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/bags/bag_file.h"
#include "readers/bags/unpacking.h"

namespace rvsm {
namespace {

constexpr uint8_t kFooterOp = 2, kSchemaOp = 3, kChannelOp = 4, kMessageOp = 5, kChunkOp = 6;

std::string McapString(ByteReader& in) { return std::string(in.Bytes(in.Fixed<uint32_t>())); }

absl::StatusOr<std::string> UnpackChunk(std::string_view record) {
  ByteReader in(record);
  in.Bytes(16);  // The first and the last time.
  const auto size = in.Fixed<uint64_t>();
  const auto checksum = in.Fixed<uint32_t>();
  const std::string compression = McapString(in);
  const std::string_view packed = in.Bytes(in.Fixed<uint64_t>());
  if (in.failed()) return Invalid("the chunk is shorter than its fields");
  if (size > kMaxBagRecordBytes)
    return Invalid("the chunk claims ", size, " bytes; the limit is 1 GiB");
  if (!compression.empty() && compression != "zstd" && compression != "lz4")
    return Invalid("the chunk's compression is ", Quoted(compression),
                   "; expected zstd, lz4 or none");
  std::string chunk;
  const PieceSink sink = [&](std::string_view piece) {
    return chunk.append(piece).size() > size ? absl::DataLossError("") : absl::OkStatus();
  };
  const absl::Status unpacked = compression.empty()     ? sink(packed)
                                : compression == "zstd" ? UnpackZstd(packed, sink)
                                                        : UnpackLz4(packed, sink);
  if (!unpacked.ok() || chunk.size() != size)
    return Invalid("the chunk is damaged: it does not unpack to the ", size, " bytes it claims");
  if (checksum != 0 &&
      checksum != crc32_z(0, reinterpret_cast<const Bytef*>(chunk.data()), chunk.size()))
    return Invalid("the chunk is damaged: its checksum is wrong");
  return chunk;
}

class McapFile final : public BagFile {
 public:
  McapFile(MappedFile file, std::string name) : file_(std::move(file)), name_(std::move(name)) {}

  absl::Status ForEachMessage(const Filter& wanted, const Visitor& visit) override {
    const Visitor visit_wanted = [&](const Message& message) {
      return wanted(message.channel) ? visit(message) : absl::OkStatus();
    };
    ByteReader in(file_.bytes().substr(kMcapMagic.size()));
    for (uint64_t evicted_at = 0;;) {
      const uint64_t offset = file_.bytes().size() - in.remaining();
      const auto opcode = in.Fixed<uint8_t>();
      const std::string_view record = in.Bytes(in.Fixed<uint64_t>());
      if (in.failed() || opcode == 0)
        return Invalid(Place({offset}),
                       ": the file is truncated, as when a recorder is killed; `mcap recover` "
                       "saves what it holds");
      if (opcode == kFooterOp) return absl::OkStatus();
      const absl::Status status = opcode == kChunkOp
                                      ? TakeChunk(offset, record, visit_wanted)
                                      : Take(opcode, record, {offset}, file_.bytes(), visit_wanted);
      if (!status.ok()) return Within(status, Place({offset}));
      if (offset - evicted_at > 1 << 22) evicted_at = offset, file_.Evict();
    }
  }

  absl::StatusOr<std::string_view> Fetch(const Address& address) override {
    file_.Evict();
    const auto changed = [this] { return Invalid(name_, " changed while it was read"); };
    if (address.record >= file_.bytes().size()) return changed();
    if (address.in_chunk) RVSM_RETURN_IF_ERROR(Within(LoadChunk(address.record), Place(address)));
    const std::string_view bytes = address.in_chunk ? chunks_.front().second : file_.bytes();
    if (address.offset + address.size > bytes.size()) return changed();
    return bytes.substr(address.offset, address.size);
  }

  std::string Place(const Address& address) const override {
    return absl::StrCat(name_, " byte ", address.record);
  }

 private:
  absl::Status TakeChunk(uint64_t offset, std::string_view packed, const Visitor& visit) {
    RVSM_ASSIGN_OR_RETURN(const std::string chunk, UnpackChunk(packed));
    for (ByteReader in(chunk); in.remaining() > 0;) {
      const auto opcode = in.Fixed<uint8_t>();
      const std::string_view record = in.Bytes(in.Fixed<uint64_t>());
      if (in.failed()) return Invalid("the chunk is damaged: a record runs past its end");
      RVSM_RETURN_IF_ERROR(Take(opcode, record, {offset, true}, chunk, visit));
    }
    return absl::OkStatus();
  }

  // The record lies in `whole`.
  absl::Status Take(uint8_t opcode, std::string_view record, Address address,
                    std::string_view whole, const Visitor& visit) {
    if (opcode != kSchemaOp && opcode != kChannelOp && opcode != kMessageOp)
      return absl::OkStatus();
    ByteReader in(record);
    const auto id = in.Fixed<uint16_t>();
    if (opcode == kSchemaOp) {
      types_[id] = McapString(in);
    } else if (opcode == kChannelOp) {
      const auto schema = in.Fixed<uint16_t>();
      channels_[id] = {McapString(in), McapString(in), types_[schema]};
    } else {
      in.Fixed<uint32_t>();  // The sequence number.
      const auto log_time_ns =
          static_cast<int64_t>(std::min<uint64_t>(in.Fixed<uint64_t>(), INT64_MAX));
      in.Fixed<uint64_t>();  // The time it was published.
      const std::string_view data = in.Bytes(in.remaining());
      const auto channel = channels_.find(id);
      if (channel == channels_.end())
        return Invalid("a message is on channel ", id, ", which is not defined");
      address.offset = data.data() - whole.data();
      address.size = data.size();
      if (!in.failed()) return visit({channel->second, log_time_ns, data, address});
    }
    return in.failed() ? Invalid("a record is shorter than its fields") : absl::OkStatus();
  }

  // Puts it first. A scan and its label pictures lie in chunks near each other.
  absl::Status LoadChunk(uint64_t offset) {
    constexpr size_t kKeptChunks = 4, kKeptBytes = 64 << 20;
    if (const auto it = std::ranges::find(chunks_, offset, &Chunk::first); it != chunks_.end()) {
      chunks_.splice(chunks_.begin(), chunks_, it);
      return absl::OkStatus();
    }
    std::erase_if(chunks_, [](const Chunk& chunk) { return chunk.second.size() > kKeptBytes; });
    if (chunks_.size() == kKeptChunks) chunks_.pop_back();
    ByteReader in(file_.bytes().substr(offset + 1));
    RVSM_ASSIGN_OR_RETURN(std::string chunk, UnpackChunk(in.Bytes(in.Fixed<uint64_t>())));
    chunks_.emplace_front(offset, std::move(chunk));
    return absl::OkStatus();
  }

  using Chunk = std::pair<uint64_t, std::string>;  // Its offset, and its records.

  MappedFile file_;
  std::string name_;
  std::map<uint16_t, std::string> types_;
  std::map<uint16_t, Channel> channels_;
  std::list<Chunk> chunks_;
};

}  // namespace

BagFileOrError OpenMcap(MappedFile file, std::string name) {
  if (!file.bytes().starts_with(kMcapMagic)) return Invalid(name, " is not an MCAP file");
  return std::make_unique<McapFile>(std::move(file), std::move(name));
}

}  // namespace rvsm
