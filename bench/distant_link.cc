#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include <deque>

#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "bench/endless_street.h"
#include "rvsm/uploader.h"
#include "tests/support/must.h"
#include "tests/support/reserved_port.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

int Checked(int result) {
  if (result < 0) Must(absl::ErrnoToStatus(errno, "the delaying relay"));
  return result;
}

// Passes one loopback connection on, late but with no limit on bandwidth.
class DelayingRelay {
 public:
  DelayingRelay(const std::string& server, double round_trip_s) {
    Checked(listen(port_.descriptor(), 1));
    const sockaddr_in place{
        AF_INET, htons(std::stoi(server.substr(server.rfind(':') + 1))), {htonl(INADDR_LOOPBACK)}};
    const int far = Checked(socket(AF_INET, SOCK_STREAM, 0));
    Checked(connect(far, reinterpret_cast<const sockaddr*>(&place), sizeof place));
    thread_ = std::jthread([=, this](const std::stop_token& stop) {
      const int near = Checked(accept(port_.descriptor(), nullptr, nullptr));
      {
        const std::jthread back([&] { Pass(far, near, round_trip_s / 2, stop); });
        Pass(near, far, round_trip_s / 2, stop);
      }
      for (const int descriptor : {near, far}) close(descriptor);
    });
  }

  const std::string& address() const { return port_.address(); }

 private:
  static void Pass(int from, int to, double delay_s, const std::stop_token& stop) {
    const int on = 1;
    setsockopt(to, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    std::deque<std::pair<double, std::string>> due;
    std::vector<char> buffer(1 << 18);
    for (pollfd watched{from, POLLIN}; !stop.stop_requested();) {
      if (poll(&watched, 1, 1) > 0) {
        const ssize_t count = read(from, buffer.data(), buffer.size());
        if (count <= 0) return;
        due.emplace_back(Now() + delay_s, std::string(buffer.data(), count));
      }
      for (; !due.empty() && due.front().first <= Now(); due.pop_front())
        send(to, due.front().second.data(), due.front().second.size(), MSG_NOSIGNAL);
    }
  }

  const ReservedPort port_;
  std::jthread thread_;
};

}  // namespace

void DistantLink() {
  constexpr int kWarmUpScans = 60, kScans = 150;
  const EndlessStreet street;
  absl::PrintF("\nAn uploader with a backlog of compact scans\n");
  for (const int round_trip_ms : {0, 100, 300, 600}) {
    const ServerProcess server;
    const DelayingRelay relay(server.address(), round_trip_ms / 1e3);
    const auto uploader = Must(Uploader::Start({.server = relay.address(),
                                                .map = "street",
                                                .create = sim::StreetSpec("street"),
                                                .when_full = WhenFull::kRefuseNewest}));
    int sent = 0;
    const auto upload = [&](int scans) {
      for (int i = 0; i < scans; ++i) {
        while (uploader->stats().waiting > 32) SleepUntil(Now() + 0.005);
        Must(uploader->Submit(street.At(sent++)));
      }
      Must(uploader->Flush());
    };
    upload(kWarmUpScans);
    absl::PrintF("  a round trip of %3d ms: %.1f scans a second\n", round_trip_ms,
                 kScans / Time(1, [&] { upload(kScans); }));
  }
}

}  // namespace rvsm::bench
