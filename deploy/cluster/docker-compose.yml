# Three NATS servers, three map nodes and Prometheus. docs/cluster.md describes it.
x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "5"}

x-build: &build
  context: ../..
  dockerfile: docker/Dockerfile
  args:
    BASE: ${BASE_IMAGE:-debian:12-slim}

x-service: &service
  <<: *confined
  restart: unless-stopped
  stop_grace_period: 1m
  depends_on:
    credentials: {condition: service_completed_successfully}

x-nats: &nats
  <<: *service
  image: ${NATS_IMAGE:-nats:2.15}
  networks: [log]
  environment:
    NATS_MAX_FILE_STORE: ${NATS_MAX_FILE_STORE:-32GB}

x-node: &node
  <<: *service
  build: *build
  networks: [default, log]

# Any other setting goes here too.
x-settings: &settings
  RVSM_NATS: nats-1:4222,nats-2:4222,nats-3:4222
  RVSM_NATS_CA: /credentials/server/ca.pem
  RVSM_NATS_CREDENTIALS: /credentials/server/nats-login
  RVSM_LOG_RETENTION_MIB: ${LOG_RETENTION_MIB:-16384}
  RVSM_TOKENS: /credentials/server/tokens
  RVSM_TLS_CERT: /credentials/server/server.pem
  RVSM_TLS_KEY: /credentials/server/server.key
  # For commands that are run in the container.
  RVSM_TLS_CA: /credentials/admin/ca.pem
  RVSM_TOKEN_FILE: /credentials/admin/admin.token

# Each has an image name of its own, since builds that run at once cannot share one.
services:
  credentials:
    <<: *confined
    image: ${IMAGE:-rvsm}-credentials
    build: *build
    entrypoint:
      - rvsm-credentials
      - --nats=nats-1,nats-2,nats-3
      - /credentials
      - node-1,node-2,node-3,${CERTIFICATE_HOSTS:-}
    network_mode: none
    healthcheck: {disable: true}
    tmpfs: [/var/lib/rvsm]
    volumes:
      - authority:/credentials/authority
      - server-credentials:/credentials/server
      - nats-credentials:/credentials/nats
      - admin-credentials:/credentials/admin
      - monitor-credentials:/credentials/monitor
      - demo-credentials:/credentials/demo

  nats-1:
    <<: *nats
    command: [--config, /etc/nats/rvsm.conf, --name, nats-1]
    volumes:
      - log-1:/data
      - ./nats.conf:/etc/nats/rvsm.conf:ro
      - nats-credentials:/credentials/nats:ro

  nats-2:
    <<: *nats
    command: [--config, /etc/nats/rvsm.conf, --name, nats-2]
    volumes:
      - log-2:/data
      - ./nats.conf:/etc/nats/rvsm.conf:ro
      - nats-credentials:/credentials/nats:ro

  nats-3:
    <<: *nats
    command: [--config, /etc/nats/rvsm.conf, --name, nats-3]
    volumes:
      - log-3:/data
      - ./nats.conf:/etc/nats/rvsm.conf:ro
      - nats-credentials:/credentials/nats:ro

  node-1:
    <<: *node
    image: ${IMAGE:-rvsm}-node-1
    hostname: node-1
    environment:
      <<: *settings
      RVSM_SHARDS: ${SHARDS_1:-0-10}
    ports:
      - ${PUBLISH_ON:-127.0.0.1}:${GRPC_PORT_1:-7461}:7461
      - ${PUBLISH_ON:-127.0.0.1}:${HTTP_PORT_1:-7462}:7462
    volumes:
      - data-1:/var/lib/rvsm
      - server-credentials:/credentials/server
      - admin-credentials:/credentials/admin:ro

  node-2:
    <<: *node
    image: ${IMAGE:-rvsm}-node-2
    hostname: node-2
    environment:
      <<: *settings
      RVSM_SHARDS: ${SHARDS_2:-5-15}
    ports:
      - ${PUBLISH_ON:-127.0.0.1}:${GRPC_PORT_2:-7471}:7461
      - ${PUBLISH_ON:-127.0.0.1}:${HTTP_PORT_2:-7472}:7462
    volumes:
      - data-2:/var/lib/rvsm
      - server-credentials:/credentials/server
      - admin-credentials:/credentials/admin:ro

  node-3:
    <<: *node
    image: ${IMAGE:-rvsm}-node-3
    hostname: node-3
    environment:
      <<: *settings
      RVSM_SHARDS: ${SHARDS_3:-0-4,11-15}
    ports:
      - ${PUBLISH_ON:-127.0.0.1}:${GRPC_PORT_3:-7481}:7461
      - ${PUBLISH_ON:-127.0.0.1}:${HTTP_PORT_3:-7482}:7462
    volumes:
      - data-3:/var/lib/rvsm
      - server-credentials:/credentials/server
      - admin-credentials:/credentials/admin:ro

  prometheus:
    <<: *service
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v2.53.4}
    command: [--config.file=/etc/rvsm/prometheus.yml, --storage.tsdb.path=/prometheus]
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./prometheus.yml:/etc/rvsm/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/rvsm/alerts.yml:ro
      - ./alerts.yml:/etc/rvsm/cluster-alerts.yml:ro
      - monitor-credentials:/credentials/monitor:ro
      - metrics:/prometheus

networks:
  log: {internal: true}

volumes:
  data-1:
  data-2:
  data-3:
  log-1:
  log-2:
  log-3:
  metrics:
  authority:
  server-credentials:
  nats-credentials:
  admin-credentials:
  monitor-credentials:
  demo-credentials:
