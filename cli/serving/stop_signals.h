// The signals that stop a server.
#ifndef RVSM_CLI_SERVING_STOP_SIGNALS_H_
#define RVSM_CLI_SERVING_STOP_SIGNALS_H_

#include <atomic>
#include <csignal>

namespace rvsm::cli {

// Construct it before any thread starts, so that only Wait sees them.
class StopSignals {
 public:
  StopSignals() {
    sigemptyset(&signals_);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&signals_, signal);
    pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
    std::signal(SIGPIPE, SIG_IGN);
  }

  // Whether to stop. It returns after `seconds` at most, and at once on SIGHUP. Thread-safe.
  bool Wait(int seconds = 1) const {
    const timespec limit{seconds, 0};
    const int received = stopped_ ? 0 : sigtimedwait(&signals_, nullptr, &limit);
    if (received == SIGINT || received == SIGTERM) stopped_ = true;
    return stopped_;
  }

 private:
  sigset_t signals_{};
  mutable std::atomic<bool> stopped_ = false;
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_SERVING_STOP_SIGNALS_H_
