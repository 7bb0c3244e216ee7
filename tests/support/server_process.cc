#include "tests/support/server_process.h"

#include "tests/support/must.h"

namespace rvsm {

int RunRvsm(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), RVSM_BINARY);
  return Process(arguments, "/dev/null").Wait();
}

void ServerProcess::Launch() {
  std::vector<std::string> command = {RVSM_BINARY, "serve",   "--data", data(),
                                      "--listen",  address(), "--http", "127.0.0.1:0"};
  command.insert(command.end(), flags_.begin(), flags_.end());
  process_ = std::make_unique<Process>(command, folder_.path() / "log", environment_);
}

void ServerProcess::Start() {
  Launch();
  process_->AwaitLine("viewer and metrics");
}

Client ServerProcess::Connect() const { return Must(Client::Connect(address())); }

}  // namespace rvsm
