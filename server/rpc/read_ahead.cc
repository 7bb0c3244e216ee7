#include "server/rpc/read_ahead.h"

#include <grpcpp/grpcpp.h>

#include <algorithm>
#include <atomic>

// gRPC 1.51 has no setting for this. With bandwidth probes every stream gets 4 MiB or more; without
// them a connection has 64 KiB whatever its streams are given, which is one batch a round trip.
// After each probe it does ask this hook, which it exports but does not publish.
namespace grpc_core::chttp2 {

class TestOnlyTransportTargetWindowEstimatesMocker {
 public:
  virtual ~TestOnlyTransportTargetWindowEstimatesMocker() = default;
  virtual double ComputeNextTargetInitialWindowSizeFromPeriodicUpdate(double current) = 0;
};

[[gnu::weak]] extern TestOnlyTransportTargetWindowEstimatesMocker*
    g_test_only_transport_target_window_estimates_mocker;

}  // namespace grpc_core::chttp2

namespace rvsm {
namespace {

std::atomic<size_t> shared_window_bytes = 0, sharing_streams = 0;

class WindowChooser final : public grpc_core::chttp2::TestOnlyTransportTargetWindowEstimatesMocker {
  // A window only doubles, since a fleet that connects at once has yet to open its streams.
  double ComputeNextTargetInitialWindowSizeFromPeriodicUpdate(double current) override {
    constexpr double kLeast = 64 << 10, kMost = 4 << 20;
    const size_t share = shared_window_bytes / std::max<size_t>(sharing_streams, 1);
    return std::clamp(std::min(2 * current, static_cast<double>(share)), kLeast, kMost);
  }
};

bool InstallWindowChooser() {
  auto* const hook = &grpc_core::chttp2::g_test_only_transport_target_window_estimates_mocker;
  if (hook == nullptr || !grpc::Version().starts_with("1.51.")) return false;
  *hook = new WindowChooser;  // gRPC's threads may outlive static objects.
  return true;
}

}  // namespace

void ShareReadAhead(size_t bytes, grpc::ServerBuilder& builder) {
  shared_window_bytes = bytes;
  static const bool installed = InstallWindowChooser();
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, installed ? 1 : 0);
}

ReadAheadShare::ReadAheadShare() { ++sharing_streams; }

ReadAheadShare::~ReadAheadShare() { --sharing_streams; }

}  // namespace rvsm
