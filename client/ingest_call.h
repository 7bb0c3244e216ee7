// Batches on their way to one server, and their acknowledgements, both in order.
#ifndef RVSM_CLIENT_INGEST_CALL_H_
#define RVSM_CLIENT_INGEST_CALL_H_

#include <chrono>
#include <deque>
#include <future>
#include <optional>
#include <vector>

#include "client/call.h"

namespace rvsm {

// It starts as one Ingest call, and moves to the lanes of wire/lanes.h if the server is distant.
// Not thread-safe.
class IngestCall {
 public:
  // About `window` batches a round trip are carried.
  IngestCall(const std::shared_ptr<const Connection>& connection, const CallOptions& options,
             int window);
  ~IngestCall() { stop_lanes_.request_stop(); }

  // Otherwise Read must come before the next Write, unless nothing has been read yet.
  bool HasRoom();
  // These two give false once the call has ended, and Finish then says why.
  bool Write(v1::IngestRequest request);
  bool Read(v1::IngestResponse& response);
  // Call it once all is read.
  void WritesDone() { first_.stream->WritesDone(); }
  void Cancel();
  absl::Status Finish();

 private:
  using Clock = std::chrono::steady_clock;

  struct Stream {
    std::unique_ptr<Call> call;
    std::unique_ptr<grpc::ClientReaderWriter<v1::IngestRequest, v1::IngestResponse>> stream;
  };

  struct OnLane {
    Stream* lane;
    std::shared_ptr<const v1::IngestRequest> request;
    std::future<std::optional<v1::IngestResponse>> response;
  };

  Stream Open(const std::stop_token& stop, const std::string& lane_header) const;
  // Empty if the server is near, or has no room for them.
  std::vector<Stream> OpenLanes() const;
  // What is still on them is sent again, on the first call.
  void CloseLanes();

  const std::shared_ptr<const Connection> connection_;
  const size_t endpoint_;
  const absl::Time deadline_;
  const int window_;
  std::stop_source stop_lanes_;
  const std::stop_callback<std::function<void()>> on_stop_;
  Stream first_;
  int unacknowledged_on_first_ = 0;
  bool server_takes_lanes_ = false;
  Clock::time_point next_try_, last_write_;
  std::future<std::vector<Stream>> opening_;
  std::vector<Stream> lanes_;
  size_t next_lane_ = 0, bytes_on_lanes_ = 0;
  std::deque<OnLane> on_lanes_;
  std::deque<std::shared_ptr<const v1::IngestRequest>> to_resend_;
  std::optional<absl::Status> lane_failure_;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_INGEST_CALL_H_
