// Another program, run by a test or a benchmark.
#ifndef RVSM_TESTS_SUPPORT_PROCESS_H_
#define RVSM_TESTS_SUPPORT_PROCESS_H_

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <vector>

namespace rvsm {

// Killed when destroyed. One that had stopped by itself then shows its log and aborts the caller.
class Process {
 public:
  // Its output goes to `log`. `environment` is of NAME=VALUE.
  Process(const std::vector<std::string>& command, std::filesystem::path log,
          const std::vector<std::string>& environment = {});
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  // Returns the first line of the log that holds `text`, once there is one.
  std::string AwaitLine(const std::string& text) const;
  // Returns its exit code, or -1.
  int Wait();
  void Signal(int signal) const;

  double PeakMemoryMib() const;
  double CpuSeconds() const;

 private:
  void FailWithLog() const;

  std::filesystem::path log_;
  pid_t pid_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_PROCESS_H_
