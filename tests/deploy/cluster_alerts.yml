# For `promtool test rules`: the job "bad" has every fault, and "good" has a node that is cut off.
rule_files: [/etc/rvsm/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'rvsm_shard_replicas{job="bad", instance="a", shard="0"}', values: 0x20}
      - {series: 'rvsm_shard_replicas{job="bad", instance="a", shard="1"}', values: 1x20}
      - {series: 'rvsm_shard_replicas{job="good", instance="a", shard="0"}', values: 2x20}
      - {series: 'rvsm_shard_replicas{job="good", instance="b", shard="0"}', values: 0x20}
      - {series: 'rvsm_node_ready{job="bad"}', values: 0x20}
      - {series: 'rvsm_node_ready{job="good"}', values: 1x20}
    promql_expr_test:
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="RvsmShardDown", job="bad"}', value: 1}
          - {labels: '{alertname="RvsmShardUnreplicated", job="bad"}', value: 1}
          - {labels: '{alertname="RvsmNodeBehind", job="bad"}', value: 1}
