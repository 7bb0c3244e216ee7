// A ROS 2 message as it came off a topic.
#ifndef RVSM_READERS_LIVE_LIVE_MESSAGE_H_
#define RVSM_READERS_LIVE_LIVE_MESSAGE_H_

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "readers/bags/bag_files.h"
#include "readers/bags/cdr_reader.h"

namespace rvsm {

struct LiveMessage {
  BagFile::Channel channel;
  std::string data;
  int64_t now_ns = 0;  // ROS's time when it came, which also stands in for a stamp of zero.
  RosHeader header;
  std::chrono::steady_clock::time_point arrived = std::chrono::steady_clock::now();
};

using SharedMessage = std::shared_ptr<const LiveMessage>;

// A bag in memory that holds just these.
BagFiles BagOf(std::vector<SharedMessage> messages);

}  // namespace rvsm

#endif  // RVSM_READERS_LIVE_LIVE_MESSAGE_H_
