// A connection to NATS, in the project's own types.
#ifndef RVSM_SERVER_CLUSTER_NATS_NATS_LINK_H_
#define RVSM_SERVER_CLUSTER_NATS_NATS_LINK_H_

#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/cluster/nats/options.h"
#include "server/process/json.h"

namespace rvsm {

// It reconnects by itself, to any of the servers. What may pass is UNAVAILABLE, and nothing is
// tried twice here. Thread-safe.
class NatsLink {
 public:
  static constexpr size_t kMaxMessageBytes = (1 << 20) - 4096;  // Leaves room for headers.

  struct Message {
    std::string data, reply_to;
    uint64_t sequence = 0;  // If a stream sent it.
  };

  // Must not outlive the link. For one thread at a time.
  class Subscription {
   public:
    // Nothing if none came in time. NOT_FOUND stands in for the reply to a message that no one got.
    absl::StatusOr<std::optional<Message>> Next(absl::Duration timeout);

   private:
    friend NatsLink;
    std::shared_ptr<void> handle_;
  };

  static absl::Status Validate(const NatsOptions& options, bool allow_unauthenticated);
  static absl::StatusOr<std::unique_ptr<NatsLink>> Connect(const NatsOptions& options,
                                                           const std::string& name);
  ~NatsLink();

  // Fails once it has been without a server for longer than a change of server takes, and with
  // ABORTED if it has given up. It never waits.
  absl::Status CheckConnected() const;
  // Letters and digits that no other call on any node gives.
  std::string UniqueName();

  absl::Status Publish(const std::string& subject, std::string_view data,
                       const std::string& reply_to = "");
  absl::Status Flush();
  absl::StatusOr<Message> Request(const std::string& subject, std::string_view data,
                                  absl::Duration timeout);
  absl::StatusOr<Subscription> Subscribe(const std::string& subject);

  // JetStream's API, for what libnats 3.4 has no field for. A missing stream is NOT_FOUND.
  absl::StatusOr<Json> Api(const std::string& subject, const Json& request = {});
  // Whether Api failed because another stream has one of the subjects.
  static bool IsSubjectTaken(const absl::Status& status);
  // Returns its sequence once it is stored. ABORTED unless the subject's last is `after`.
  absl::StatusOr<uint64_t> Append(const std::string& subject, std::string_view data,
                                  const std::string& id, std::optional<uint64_t> after);
  // NOT_FOUND only on the word of the stream's leader.
  absl::StatusOr<std::string> Get(const std::string& stream, uint64_t sequence);
  absl::Status PurgeBefore(const std::string& stream, uint64_t sequence);

 private:
  struct Handles;
  NatsLink();
  // While libnats connects it holds a lock that all its calls need, and it would keep what they
  // send for later, when it is out of date.
  absl::Status CheckConnectedNow() const;

  std::unique_ptr<Handles> handles_;
  std::string prefix_;
  std::atomic<uint64_t> names_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_NATS_NATS_LINK_H_
