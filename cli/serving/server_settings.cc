#include "cli/serving/server_settings.h"

namespace rvsm::cli {

std::vector<Flag> ServerSettings::Flags() {
  ClusterOptions& cluster = options.cluster;
  return {
      {"--config", &config, "FILE", "Settings, as NAME = VALUE lines"},
      {"--data", &data, "DIR", "The folder that keeps the maps"},
      {"--listen", &options.listen, "HOST:PORT", "The gRPC address"},
      {"--http", &options.http, "HOST:PORT",
       "The address of the viewer, /metrics and health checks"},
      {"--http-hosts", &options.http_hosts, "A,B",
       "Names that it may be reached by without credentials"},
      {"--trainers", &options.trainers, "N", "Training threads; 0 is one a core"},
      {"--memory-mib", &options.memory_mib, "N",
       "The memory to stay within; 0 is 3/4 of a container's limit, or else 1024"},
      {"--max-streams", &options.max_streams, "N", "Open calls of each RPC"},
      {"--wide-windows", &options.wide_windows, "",
       "Let any client send 4 MiB or more ahead on each call, beyond --memory-mib"},
      {"--max-pending-tiles", &options.max_pending_tiles, "N",
       "The training backlog at which ingest waits; 0 is 10000 a trainer"},
      {"--log-retention-hours", &options.log_retention_hours, "HOURS",
       "How long a batch can be corrected or retracted"},
      {"--log-retention-mib", &options.log_retention_mib, "N",
       "The disk that such batches may take"},
      {"--max-receipts", &options.max_receipts, "N",
       "How many batches are remembered, so that one sent again counts once"},
      {"--log-format", &log_format, "text|json", "Of the events on standard error"},
      {"--tokens", &tokens, "FILE", "Require a token from this file; see `rvsm token`"},
      {"--tls-cert", &options.tls.certificate, "PEM", "Use TLS with this certificate chain"},
      {"--tls-key", &options.tls.key, "PEM", "The certificate's key"},
      {"--tls-client-ca", &options.tls.authority, "PEM",
       "Require client certificates signed by this authority"},
      {"--allow-unauthenticated", &options.allow_unauthenticated, "",
       "Listen beyond loopback with neither tokens nor client certificates"},
      {"--nats", &cluster.nats.servers, "HOST:PORT,...",
       "Be a node of a cluster whose log is on these NATS servers"},
      {"--shards", &cluster.shards, "LIST",
       "The shards that this node holds: such as 0-5,11, or all, or none"},
      {"--node-name", &cluster.node_name, "NAME", "For messages; the host's name if not given"},
      {"--cluster-name", &cluster.name, "NAME", "Leads the cluster's streams and subjects"},
      {"--shard-count", &cluster.shard_count, "N", "Of a new cluster; 0 is 16"},
      {"--region-tiles", &cluster.region_tiles, "N",
       "The side of a new cluster's regions; 0 is 128"},
      {"--nats-replicas", &cluster.nats_replicas, "N", "Copies of a new cluster's log; 0 is 3"},
      {"--nats-credentials", &nats_credentials, "FILE", "Holds USER:PASSWORD or a token for NATS"},
      {"--nats-ca", &cluster.nats.tls.authority, "PEM",
       "Use TLS with NATS, whose certificate this authority signed"},
      {"--nats-cert", &cluster.nats.tls.certificate, "PEM", "This node's certificate for NATS"},
      {"--nats-key", &cluster.nats.tls.key, "PEM", "That certificate's key"},
      {"--adopt", &cluster.adopt, "",
       "Start a cluster with a single server's data, or the reverse"}};
}

}  // namespace rvsm::cli
