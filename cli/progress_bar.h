// A progress bar on standard error, shown only on a terminal.
#ifndef RVSM_CLI_PROGRESS_BAR_H_
#define RVSM_CLI_PROGRESS_BAR_H_

#include <unistd.h>

#include <cstdio>
#include <string>

namespace rvsm::cli {

// Erases itself when destroyed.
class ProgressBar {
 public:
  ProgressBar() = default;
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { Erase(); }

  static void Erase() {
    if (isatty(STDERR_FILENO) != 0) std::fputs("\r\033[K", stderr);
  }

  void Show(const char* activity, size_t done, size_t total) const {
    if (!visible_ || total == 0) return;
    const std::string filled(kWidth * done / total, '#');
    std::fprintf(stderr, "\r%-9s [%-*s] %zu/%zu\033[K", activity, kWidth, filled.c_str(), done,
                 total);
  }

 private:
  static constexpr int kWidth = 30;

  bool visible_ = isatty(STDERR_FILENO) != 0;
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_PROGRESS_BAR_H_
