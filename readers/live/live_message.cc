#include "readers/live/live_message.h"

namespace rvsm {
namespace {

class MemoryBag final : public BagFile {
 public:
  explicit MemoryBag(std::vector<SharedMessage> messages) : messages_(std::move(messages)) {}

  absl::Status ForEachMessage(const Filter& wanted, const Visitor& visit) override {
    for (size_t i = 0; i < messages_.size(); ++i) {
      const LiveMessage& one = *messages_[i];
      if (wanted(one.channel))
        RVSM_RETURN_IF_ERROR(visit({one.channel, one.now_ns, one.data, {.record = i}}));
    }
    return absl::OkStatus();
  }
  absl::StatusOr<std::string_view> Fetch(const Address& address) override {
    return messages_[address.record]->data;
  }
  std::string Place(const Address& address) const override {
    return messages_[address.record]->channel.topic;
  }

 private:
  const std::vector<SharedMessage> messages_;
};

}  // namespace

BagFiles BagOf(std::vector<SharedMessage> messages) {
  return BagFiles::Of(std::make_unique<MemoryBag>(std::move(messages)));
}

}  // namespace rvsm
