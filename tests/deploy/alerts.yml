# For `promtool test rules`: the server "bad" has every fault, and "good" is only busy.
rule_files: [/etc/rvsm/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="rvsm", instance="bad"}', values: 0x20}
      - {series: 'up{job="rvsm", instance="good"}', values: 1x20}
      - {series: 'rvsm_pending_tiles{instance="bad"}', values: 1000+600x20}
      - {series: 'rvsm_pending_tiles{instance="good"}', values: 6000x20}
      - {series: 'rvsm_staleness_seconds{instance="bad"}', values: 0+30x20}
      - {series: 'rvsm_staleness_seconds{instance="good"}', values: 30x20}
      - {series: 'rvsm_disk_size_bytes{instance="bad"}', values: 100e9x20}
      - {series: 'rvsm_disk_size_bytes{instance="good"}', values: 100e9x20}
      - {series: 'rvsm_disk_free_bytes{instance="bad"}', values: 9e9x20}
      - {series: 'rvsm_disk_free_bytes{instance="good"}', values: 11e9x20}
      - {series: 'rvsm_request_seconds_count{instance="bad", method="Ingest"}', values: 0+100x20}
      - {series: 'rvsm_request_seconds_count{instance="good", method="Watch"}', values: 0+100x20}
      - {series: 'rvsm_request_errors_total{instance="bad", code="DATA_LOSS"}', values: 0+6x20}
      - {series: 'rvsm_request_errors_total{instance="good", code="DATA_LOSS"}', values: 0+4x20}
      - {series: 'rvsm_request_errors_total{instance="good", code="CANCELLED"}', values: 0+90x20}
      - {series: 'rvsm_clock_warnings_total{instance="bad", direction="behind"}', values: 0+1x20}
      - {series: 'rvsm_clock_warnings_total{instance="good", direction="behind"}', values: 7x20}
      - {series: 'rvsm_source_offset_meters{instance="bad", source="rover"}', values: 0.5x20}
      - {series: 'rvsm_source_offset_meters{instance="good", source="rover"}', values: 0.1x17 0.5x3}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="RvsmDown", instance="bad"}', value: 1}
          - {labels: '{alertname="RvsmBacklogGrowing", instance="bad"}', value: 1}
          - {labels: '{alertname="RvsmSubmapsStale", instance="bad"}', value: 1}
          - {labels: '{alertname="RvsmDiskNearlyFull", instance="bad"}', value: 1}
          - {labels: '{alertname="RvsmClockWrong", instance="bad"}', value: 1}
          - {labels: '{alertname="RvsmSourceOffMap", instance="bad"}', value: 1}
          - {labels: '{alertname="RvsmErrorRate", instance="bad"}', value: 1}
