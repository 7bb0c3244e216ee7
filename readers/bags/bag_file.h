// One file of a ROS 2 bag, whichever way it is stored.
#ifndef RVSM_READERS_BAGS_BAG_FILE_H_
#define RVSM_READERS_BAGS_BAG_FILE_H_

#include <filesystem>
#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "files/mapped_file.h"

namespace rvsm {

inline constexpr std::string_view kMcapMagic = "\x89MCAP0\r\n", kSqliteMagic = "SQLite format 3";
inline constexpr uint64_t kMaxBagRecordBytes = uint64_t{1} << 30;  // Of a chunk or a message.

// Not thread-safe.
class BagFile {
 public:
  struct Channel {
    std::string topic, encoding, type;
  };

  struct Address {
    uint64_t record = 0;  // In MCAP, the offset of the message or of its chunk. In SQLite, its id.
    bool in_chunk = false;
    uint64_t offset = 0, size = 0;  // Of its data, in the unpacked chunk or else in the file.
  };

  struct Message {
    const Channel& channel;
    int64_t log_time_ns;  // When the recorder got it.
    std::string_view data;
    Address address;
  };

  using Filter = std::function<bool(const Channel&)>;
  using Visitor = std::function<absl::Status(const Message&)>;

  virtual ~BagFile() = default;

  // In the order of recording. Errors get the message's place.
  virtual absl::Status ForEachMessage(const Filter& wanted, const Visitor& visit) = 0;
  // Valid until the next call.
  virtual absl::StatusOr<std::string_view> Fetch(const Address& address) = 0;
  // Such as "a.mcap byte 100".
  virtual std::string Place(const Address& address) const = 0;
};

using BagFileOrError = absl::StatusOr<std::unique_ptr<BagFile>>;

// `name` is for messages.
BagFileOrError OpenMcap(MappedFile file, std::string name);
BagFileOrError OpenSqliteBag(const std::filesystem::path& path, std::string name);
// Of a database that has no write-ahead log, nor says so in its header.
BagFileOrError OpenSqliteBag(MappedFile file, std::string name);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_BAG_FILE_H_
