groups:
  - name: rvsm-cluster
    rules:
      # The best view counts, since a node that is cut off sees no other.
      - alert: RvsmShardDown
        expr: count by (job) (max by (job, shard) (rvsm_shard_replicas) == 0)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No node answers for {{ $value }} shards, so queries there fail. Start their nodes.

      - alert: RvsmShardUnreplicated
        expr: count by (job) (max by (job, shard) (rvsm_shard_replicas) == 1)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Only one node has each of {{ $value }} shards. Replace the node that is missing.

      - alert: RvsmNodeBehind
        expr: rvsm_node_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The node cannot reach NATS, or cannot keep up with the log. Read its log.
