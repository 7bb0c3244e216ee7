groups:
  - name: rvsm
    rules:
      - alert: RvsmDown
        expr: up{job="rvsm"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The server does not answer. Read its log.

      # A moving vehicle keeps a steady backlog of the tiles in its view.
      - alert: RvsmBacklogGrowing
        expr: rvsm_pending_tiles > 5000 and deriv(rvsm_pending_tiles[5m]) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Map {{ $labels.map }} gets scans faster than it trains. Add cores or send fewer.

      - alert: RvsmSubmapsStale
        expr: rvsm_staleness_seconds > 120
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Classes in map {{ $labels.map }} lag its scans by over two minutes.

      - alert: RvsmDiskNearlyFull
        expr: rvsm_disk_free_bytes < 0.1 * rvsm_disk_size_bytes or rvsm_disk_free_bytes < 2 * 1024 ^ 3
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Ingest will soon be refused. Make room, or shorten the log's retention.

      - alert: RvsmClockWrong
        expr: increase(rvsm_clock_warnings_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A source of map {{ $labels.map }} has a clock that is {{ $labels.direction }}. Compare the times in `rvsm batches`.

      - alert: RvsmSourceOffMap
        expr: rvsm_source_offset_meters > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The scans of {{ $labels.source }} lie off map {{ $labels.map }}. Check its localisation, then correct or retract them.

      # Watches end as CANCELLED, and clients look for a map before they create it.
      - alert: RvsmErrorRate
        expr: |
          sum without (method, code) (rate(rvsm_request_errors_total{code!~"CANCELLED|NOT_FOUND"}[5m]))
            > 0.05 * sum without (method) (rate(rvsm_request_seconds_count[5m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of requests fail. rvsm_request_errors_total gives the methods and codes.
