#include "tests/support/server_process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>

#include "absl/time/clock.h"
#include "tests/support/must.h"

namespace rvsm {
namespace {

pid_t Spawn(const std::vector<std::string>& arguments, int redirected, const std::string& to,
            const std::vector<std::string>& environment = {}) {
  std::vector<const char*> argv = {RVSM_BINARY};
  for (const std::string& argument : arguments) argv.push_back(argument.c_str());
  argv.push_back(nullptr);
  std::vector<const char*> variables;
  for (const std::string& variable : environment) variables.push_back(variable.c_str());
  for (char** variable = environ; *variable != nullptr; ++variable) variables.push_back(*variable);
  variables.push_back(nullptr);
  const int file = open(to.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  const pid_t pid = vfork();  // NOLINT: fork would copy a benchmark's page tables, and be timed.
  if (pid == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(file, redirected);
    execve(argv[0], const_cast<char**>(argv.data()), const_cast<char**>(variables.data()));
    _exit(127);
  }
  close(file);
  return pid;
}

// The word after `marker` in a file, or nothing.
std::string WordAfter(const std::string& path, const std::string& marker) {
  std::ifstream file(path);
  std::string word;
  while (file >> word && word != marker) continue;
  return file >> word ? word : "";
}

}  // namespace

int RunRvsm(const std::vector<std::string>& arguments) {
  int status = 0;
  waitpid(Spawn(arguments, STDOUT_FILENO, "/dev/null"), &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

void ServerProcess::Launch() {
  std::vector<std::string> arguments = {"serve",  "--data", data(),       "--listen",
                                        address_, "--http", "127.0.0.1:0"};
  arguments.insert(arguments.end(), flags_.begin(), flags_.end());
  pid_ = Spawn(arguments, STDERR_FILENO, folder_.path() / "log", environment_);
}

void ServerProcess::Start() {
  Launch();
  const std::string log = folder_.path() / "log";
  while (WordAfter(log, "metrics").empty()) {
    if (waitpid(pid_, nullptr, WNOHANG) != 0) {
      std::cerr << std::ifstream(log).rdbuf();
      Must(absl::InternalError("the server did not start"));
    }
    absl::SleepFor(absl::Milliseconds(10));
  }
  address_ = WordAfter(log, "on");
  address_.pop_back();  // A comma.
}

void ServerProcess::Kill() {
  if (pid_ == 0) return;
  kill(pid_, SIGKILL);
  int status = 0;
  waitpid(std::exchange(pid_, 0), &status, 0);
  if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL) return;
  std::cerr << std::ifstream(folder_.path() / "log").rdbuf();
  Must(absl::InternalError("the server had stopped by itself"));
}

void ServerProcess::Signal(int signal) const { kill(pid_, signal); }

Client ServerProcess::Connect() const { return Must(Client::Connect(address_)); }

double ServerProcess::PeakMemoryMib() const {
  return std::stod(WordAfter("/proc/" + std::to_string(pid_) + "/status", "VmHWM:")) / 1024;
}

double ServerProcess::CpuSeconds() const {
  clockid_t clock = 0;
  timespec used{};
  clock_getcpuclockid(pid_, &clock);
  clock_gettime(clock, &used);
  return absl::ToDoubleSeconds(absl::DurationFromTimespec(used));
}

}  // namespace rvsm
