#include "server/cluster/peers/peer_line.h"

#include "absl/time/clock.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

// A reply comes in frames, whose last byte says what they are. The caller answers each but the
// final one, which paces the node and tells it when the caller has gone.
enum class Frame : char {
  kMore = 'm',      // Part of a reply, or nothing to show that the node is at work.
  kReplyEnd = 'r',  // The rest of a reply.
  kLast = 'l',      // The rest of a reply, and the call has succeeded.
  kStatus = 's',    // A message and a byte for the status code.
};

constexpr absl::Duration kKeepAlive = absl::Milliseconds(500), kSilence = absl::Seconds(3);
constexpr size_t kMaxPeerCalls = 1024;

// One call's frames. Its last reply is held back to travel with the status, so that a short call
// takes one round trip.
class Responder {
 public:
  Responder(NatsLink& link, std::string caller) : link_(link), caller_(std::move(caller)) {}

  absl::Status Send(const cluster::PeerReply& reply) {
    if (held_) RVSM_RETURN_IF_ERROR(SendHeld(Frame::kReplyEnd));
    held_ = reply.SerializeAsString();
    return absl::OkStatus();
  }

  void Finish(const absl::Status& status) {
    if (status.ok() && held_) return SendHeld(Frame::kLast).IgnoreError();
    Emit(std::string(status.message()) + static_cast<char>(status.code()), Frame::kStatus)
        .IgnoreError();
  }

  // For the listener's thread. An empty frame can come between any two others.
  void KeepAlive() {
    if (absl::Now() - kept_alive_at_ < kKeepAlive) return;
    kept_alive_at_ = absl::Now();
    if (!echoes_) {
      absl::StatusOr<NatsLink::Subscription> subscription = link_.Subscribe(echo_subject_);
      if (!subscription.ok()) return;
      echoes_ = *std::move(subscription);
    }
    for (auto echo = echoes_->Next({}); !echo.ok() || *echo; echo = echoes_->Next({})) {
      if (!echo.ok()) {
        abandoned_ = true;
        return;
      }
    }
    link_.Publish(caller_, std::string(1, static_cast<char>(Frame::kMore)), echo_subject_)
        .IgnoreError();
  }

  absl::Status CheckCaller() const {
    return abandoned_ ? absl::CancelledError("the caller has gone") : absl::OkStatus();
  }

 private:
  absl::Status SendHeld(Frame last) {
    constexpr size_t kRoom = NatsLink::kMaxMessageBytes;
    const std::string bytes = std::exchange(held_, std::nullopt).value_or("");
    size_t done = 0;
    for (; bytes.size() - done > kRoom; done += kRoom)
      RVSM_RETURN_IF_ERROR(Emit(bytes.substr(done, kRoom), Frame::kMore));
    return Emit(bytes.substr(done), last);
  }

  absl::Status Emit(std::string bytes, Frame frame) {
    bytes.push_back(static_cast<char>(frame));
    if (frame == Frame::kLast || frame == Frame::kStatus) return link_.Publish(caller_, bytes);
    return link_.Request(caller_, bytes, kCallerPatience).status();
  }

  // A node that loads a snapshot takes a reply only when it has room for it.
  static constexpr absl::Duration kCallerPatience = absl::Seconds(30);

  NatsLink& link_;
  const std::string caller_;
  std::optional<std::string> held_;
  const std::string echo_subject_ = "_INBOX." + link_.UniqueName();
  std::optional<NatsLink::Subscription> echoes_;
  absl::Time kept_alive_at_ = absl::Now();
  std::atomic<bool> abandoned_ = false;
};

}  // namespace

absl::Status CallPeer(const Streams& log, const std::string& node_id,
                      const cluster::PeerRequest& request, const CancelCheck& check,
                      const PeerSink& receive) {
  NatsLink& link = log.link();
  const std::string inbox = "_INBOX." + link.UniqueName();
  RVSM_ASSIGN_OR_RETURN(NatsLink::Subscription frames, link.Subscribe(inbox));
  RVSM_RETURN_IF_ERROR(
      link.Publish(log.Subject("node." + node_id), request.SerializeAsString(), inbox));
  std::string bytes;
  for (absl::Time heard_at = absl::Now(); absl::Now() - heard_at < kSilence;) {
    RVSM_RETURN_IF_ERROR(check());
    auto next = frames.Next(absl::Milliseconds(100));
    if (!next.ok()) return absl::UnavailableError("it is gone");
    if (!*next || (*next)->data.empty()) continue;
    NatsLink::Message& message = **next;
    const auto frame = static_cast<Frame>(message.data.back());
    message.data.pop_back();
    if (frame == Frame::kStatus && !message.data.empty())
      return {static_cast<absl::StatusCode>(message.data.back()),
              message.data.substr(0, message.data.size() - 1)};
    if (!message.reply_to.empty()) RVSM_RETURN_IF_ERROR(link.Publish(message.reply_to, "."));
    bytes += message.data;
    if (frame != Frame::kMore) {
      cluster::PeerReply reply;
      if (!reply.ParseFromString(std::exchange(bytes, "")))
        return absl::UnavailableError("its reply is damaged");
      RVSM_RETURN_IF_ERROR(receive(reply));
      if (frame == Frame::kLast) return absl::OkStatus();
    }
    heard_at = absl::Now();
  }
  return absl::UnavailableError("it is silent");
}

PeerListener::PeerListener(const Streams& log, NatsLink::Subscription calls, PeerHandler handler)
    : link_(log.link()),
      calls_(std::move(calls)),
      handler_(std::move(handler)),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void PeerListener::Run(const std::stop_token& stop) {
  struct Call {
    Call(NatsLink& link, const std::string& caller) : responder(link, caller) {}
    Responder responder;
    std::future<void> done;
  };
  std::list<Call> open;
  while (!stop.stop_requested()) {
    const auto next = calls_.Next(absl::Milliseconds(100));
    if (!next.ok()) absl::SleepFor(absl::Milliseconds(100));
    open.remove_if([](const Call& call) {
      return call.done.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    });
    for (Call& call : open) call.responder.KeepAlive();
    cluster::PeerRequest request;
    if (!next.ok() || !*next || (*next)->reply_to.empty() ||
        !request.ParseFromString((*next)->data))
      continue;
    if (open.size() >= kMaxPeerCalls) {
      Responder(link_, (*next)->reply_to).Finish(absl::UnavailableError("it has too many calls"));
      continue;
    }
    Call& call = open.emplace_back(link_, (*next)->reply_to);
    call.done = std::async(std::launch::async, [this, &stop, &responder = call.responder, request] {
      const CancelCheck check = [&] {
        RVSM_RETURN_IF_ERROR(UntilStopped(stop)());
        return responder.CheckCaller();
      };
      responder.Finish(handler_(request, check, [&](const cluster::PeerReply& reply) {
        RVSM_RETURN_IF_ERROR(UntilStopped(stop)());
        return responder.Send(reply);
      }));
    });
  }
}

}  // namespace rvsm
