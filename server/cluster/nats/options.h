// What makes a server a node of a cluster.
#ifndef RVSM_SERVER_CLUSTER_NATS_OPTIONS_H_
#define RVSM_SERVER_CLUSTER_NATS_OPTIONS_H_

#include <string>

#include "wire/tls_files.h"

namespace rvsm {

struct NatsOptions {
  std::string servers;      // With commas between. Empty for a single server.
  std::string credentials;  // USER:PASSWORD, or a token.
  TlsFiles tls;
};

struct ClusterOptions {
  NatsOptions nats;
  std::string name = "rvsm";
  std::string node_name;  // The host's if empty.
  std::string shards;     // For ParseShards.
  // These are fixed when the cluster is created. Zero takes its own, or else the default.
  int shard_count = 0, region_tiles = 0, nats_replicas = 0;
  bool adopt = false;  // Take over a data folder that was not made for this role.
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_NATS_OPTIONS_H_
