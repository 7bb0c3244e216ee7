#include "tests/support/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>

#include "absl/time/clock.h"
#include "tests/support/must.h"

namespace rvsm {

Process::Process(const std::vector<std::string>& command, std::filesystem::path log,
                 const std::vector<std::string>& environment)
    : log_(std::move(log)) {
  std::vector<const char*> argv, variables;
  for (const std::string& argument : command) argv.push_back(argument.c_str());
  argv.push_back(nullptr);
  for (const std::string& variable : environment) variables.push_back(variable.c_str());
  for (char** variable = environ; *variable != nullptr; ++variable) variables.push_back(*variable);
  variables.push_back(nullptr);
  const int file = open(log_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  const pid_t pid = vfork();  // NOLINT: fork would copy a benchmark's page tables, and be timed.
  if (pid == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(file, STDOUT_FILENO);
    dup2(file, STDERR_FILENO);
    execvpe(argv[0], const_cast<char**>(argv.data()), const_cast<char**>(variables.data()));
    _exit(127);
  }
  close(file);
  pid_ = pid;
}

Process::~Process() {
  if (pid_ == 0) return;
  kill(pid_, SIGKILL);
  int status = 0;
  waitpid(pid_, &status, 0);
  if (!WIFSIGNALED(status) || WTERMSIG(status) != SIGKILL) FailWithLog();
}

void Process::FailWithLog() const {
  std::cerr << std::ifstream(log_).rdbuf();
  Must(absl::InternalError("a program stopped by itself, or is not installed"));
}

std::string Process::AwaitLine(const std::string& text) const {
  for (;; absl::SleepFor(absl::Milliseconds(10))) {
    std::ifstream file(log_);
    for (std::string line; std::getline(file, line) && !file.eof();) {
      if (line.find(text) != std::string::npos) return line;
    }
    if (waitpid(pid_, nullptr, WNOHANG) != 0) FailWithLog();
  }
}

int Process::Wait() {
  int status = 0;
  waitpid(std::exchange(pid_, 0), &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

void Process::Signal(int signal) const { kill(pid_, signal); }

double Process::PeakMemoryMib() const {
  std::ifstream file("/proc/" + std::to_string(pid_) + "/status");
  for (std::string word; file >> word && word != "VmHWM:";) continue;
  double kib = 0;
  file >> kib;
  return kib / 1024;
}

double Process::CpuSeconds() const {
  clockid_t clock = 0;
  timespec used{};
  clock_getcpuclockid(pid_, &clock);
  clock_gettime(clock, &used);
  return absl::ToDoubleSeconds(absl::DurationFromTimespec(used));
}

}  // namespace rvsm
