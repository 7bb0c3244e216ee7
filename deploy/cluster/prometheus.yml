global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml, cluster-alerts.yml]

scrape_configs:
  - job_name: rvsm
    scheme: https
    tls_config: {ca_file: /credentials/monitor/ca.pem}
    authorization: {credentials_file: /credentials/monitor/monitor.token}
    static_configs:
      - targets: ["node-1:7462", "node-2:7462", "node-3:7462"]
