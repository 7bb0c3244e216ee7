// The signals that stop a server.
#ifndef RVSM_CLI_STOP_SIGNALS_H_
#define RVSM_CLI_STOP_SIGNALS_H_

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

  // Whether to stop. It returns after a second at most, and at once on SIGHUP.
  bool Wait() const {
    const timespec second{1, 0};
    const int received = sigtimedwait(&signals_, nullptr, &second);
    return received == SIGINT || received == SIGTERM;
  }

 private:
  sigset_t signals_{};
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_STOP_SIGNALS_H_
