// The messages of an MCAP file (https://mcap.dev/spec), with one chunk in memory at a time.
#ifndef RVSM_READERS_BAGS_MCAP_H_
#define RVSM_READERS_BAGS_MCAP_H_

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "files/mapped_file.h"

namespace rvsm {

// Not thread-safe.
class McapFile {
 public:
  struct Channel {
    std::string topic, encoding, type;
  };

  struct Address {
    uint64_t record = 0;  // The offset in the file of the message, or of its chunk.
    bool in_chunk = false;
    uint64_t offset = 0, size = 0;  // Of its data, in the unpacked chunk or else in the file.
  };

  struct Message {
    const Channel& channel;
    uint64_t log_time_ns;
    std::string_view data;
    Address address;
  };

  using Visitor = std::function<absl::Status(const Message&)>;

  static absl::StatusOr<McapFile> Open(const std::filesystem::path& path);

  // In the file's order. Errors get the file's name and the record's offset.
  absl::Status ForEachMessage(const Visitor& visit);
  // Valid until the next call.
  absl::StatusOr<std::string_view> Fetch(const Address& address);

 private:
  absl::Status Take(uint8_t opcode, std::string_view record, Address address, const Visitor& visit);
  absl::Status TakeChunk(uint64_t offset, const Visitor& visit);
  absl::Status LoadChunk(uint64_t offset);

  MappedFile file_;
  std::string name_;
  std::map<uint16_t, std::string> types_;
  std::map<uint16_t, Channel> channels_;
  std::optional<uint64_t> loaded_;
  std::string chunk_;
};

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_MCAP_H_
