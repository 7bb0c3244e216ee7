// How much a client may send before the server reads it: HTTP/2's flow-control window.
#ifndef RVSM_SERVER_RPC_READ_AHEAD_H_
#define RVSM_SERVER_RPC_READ_AHEAD_H_

#include <cstddef>

namespace grpc {
class ServerBuilder;
}

namespace rvsm {

// A link carries one window a round trip, so a distant vehicle needs a wide one; but under overload
// every ingest stream's window fills. The streams therefore share `bytes`. It holds for the whole
// process.
void ShareReadAhead(size_t bytes, grpc::ServerBuilder& builder);

// Counts an ingest stream among those that share, for as long as it lives.
class ReadAheadShare {
 public:
  ReadAheadShare();
  ~ReadAheadShare();
  ReadAheadShare(const ReadAheadShare&) = delete;
  ReadAheadShare& operator=(const ReadAheadShare&) = delete;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_READ_AHEAD_H_
