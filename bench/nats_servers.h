// Three NATS servers on loopback that sync every write, as a cluster's log needs.
#ifndef RVSM_BENCH_NATS_SERVERS_H_
#define RVSM_BENCH_NATS_SERVERS_H_

#include <array>
#include <fstream>
#include <list>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/scratch_folder.h"
#include "tests/support/process.h"
#include "tests/support/reserved_port.h"

namespace rvsm::bench {

class NatsServers {
 public:
  NatsServers() {
    for (size_t i = 0; i < 3; ++i) {
      const std::string name = folder_.path() / std::to_string(i);
      std::ofstream(name + ".conf") << absl::StrFormat(
          "server_name: n%d\nlisten: %s\njetstream {store_dir: '%s', sync_interval: always}\n"
          "cluster {name: c, listen: %s, routes: [nats://%s]}\n",
          i, clients_[i].address(), name, routes_[i].address(), Join(routes_, ", nats://"));
      processes_.emplace_back(std::vector<std::string>{"nats-server", "-c", name + ".conf"},
                              name + ".log");
    }
    for (const Process& process : processes_) process.AwaitLine("Server is ready");
  }

  std::string addresses() const { return Join(clients_, ","); }
  const std::list<Process>& processes() const { return processes_; }
  std::filesystem::path first_store() const { return folder_.path() / "0"; }

 private:
  using Ports = std::array<ReservedPort, 3>;

  static std::string Join(const Ports& ports, const char* separator) {
    return absl::StrJoin(ports, separator, [](std::string* out, const ReservedPort& port) {
      *out += port.address();
    });
  }

  const Ports clients_, routes_;
  ScratchFolder folder_;
  std::list<Process> processes_;
};

}  // namespace rvsm::bench

#endif  // RVSM_BENCH_NATS_SERVERS_H_
