// Three NATS servers on loopback that sync every write, as a cluster's log needs.
#ifndef RVSM_BENCH_NATS_SERVERS_H_
#define RVSM_BENCH_NATS_SERVERS_H_

#include <netinet/in.h>
#include <unistd.h>

#include <fstream>
#include <list>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/scratch_folder.h"
#include "tests/support/process.h"

namespace rvsm::bench {

class NatsServers {
 public:
  NatsServers() {
    for (size_t i = 0; i < 3; ++i) {
      const std::string name = folder_.path() / std::to_string(i);
      std::ofstream(name + ".conf") << absl::StrFormat(
          "server_name: n%d\nlisten: %s\njetstream {store_dir: '%s', sync_interval: always}\n"
          "cluster {name: c, listen: %s, routes: [nats://%s]}\n",
          i, clients_[i], name, routes_[i], absl::StrJoin(routes_, ", nats://"));
      processes_.emplace_back(std::vector<std::string>{"nats-server", "-c", name + ".conf"},
                              name + ".log");
    }
    for (const Process& process : processes_) process.AwaitLine("Server is ready");
  }

  std::string addresses() const { return absl::StrJoin(clients_, ","); }
  const std::list<Process>& processes() const { return processes_; }
  std::filesystem::path first_store() const { return folder_.path() / "0"; }

 private:
  static std::string FreeAddress() {
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof address;
    const int probe = socket(AF_INET, SOCK_STREAM, 0);
    if (bind(probe, generic, size) == 0) getsockname(probe, generic, &size);
    close(probe);
    return absl::StrFormat("127.0.0.1:%d", ntohs(address.sin_port));
  }

  const std::vector<std::string> clients_ = {FreeAddress(), FreeAddress(), FreeAddress()},
                                 routes_ = {FreeAddress(), FreeAddress(), FreeAddress()};
  ScratchFolder folder_;
  std::list<Process> processes_;
};

}  // namespace rvsm::bench

#endif  // RVSM_BENCH_NATS_SERVERS_H_
