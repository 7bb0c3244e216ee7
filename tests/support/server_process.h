// The built `rvsm` program, run as a user would run it.
#ifndef RVSM_TESTS_SUPPORT_SERVER_PROCESS_H_
#define RVSM_TESTS_SUPPORT_SERVER_PROCESS_H_

#include <memory>
#include <string>
#include <vector>

#include "cli/scratch_folder.h"
#include "rvsm/client.h"
#include "tests/support/process.h"
#include "tests/support/reserved_port.h"

namespace rvsm {

// Runs `rvsm` with these arguments, and returns its exit code. Its output is dropped.
int RunRvsm(std::vector<std::string> arguments);

// `rvsm serve` on loopback with a data folder of its own. Killed when destroyed.
class ServerProcess {
 public:
  // `environment` is of NAME=VALUE.
  explicit ServerProcess(std::vector<std::string> flags = {},
                         std::vector<std::string> environment = {})
      : flags_(std::move(flags)), environment_(std::move(environment)) {
    Start();
  }

  // Returns once it answers. After Kill, it has the same folder and port again.
  void Start();
  // Returns at once.
  void Launch();
  void Kill() { process_.reset(); }
  void Signal(int signal) const { process_->Signal(signal); }

  const std::string& address() const { return port_.address(); }
  std::filesystem::path data() const { return folder_.path() / "data"; }
  Client Connect() const;
  double PeakMemoryMib() const { return process_->PeakMemoryMib(); }
  double CpuSeconds() const { return process_->CpuSeconds(); }

 private:
  std::vector<std::string> flags_, environment_;
  ScratchFolder folder_;
  ReservedPort port_;
  std::unique_ptr<Process> process_;
};

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_SERVER_PROCESS_H_
