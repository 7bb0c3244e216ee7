# A server with TLS and tokens, and Prometheus. docs/deployment.md describes it.
x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "5"}

x-build: &build
  context: ..
  dockerfile: docker/Dockerfile
  args:
    BASE: ${BASE_IMAGE:-debian:12-slim}

x-demo: &demo
  <<: *confined
  build:
    <<: *build
    target: examples
  profiles: [demo]
  init: true
  environment:
    RVSM_TLS_CA: /credentials/demo/ca.pem
    RVSM_TOKEN_FILE: /credentials/demo/demo.token
  volumes: ["demo-credentials:/credentials/demo:ro"]
  depends_on:
    rvsm: {condition: service_healthy}

# Each has an image name of its own, since builds that run at once cannot share one.
services:
  credentials:
    <<: *confined
    image: ${IMAGE:-rvsm}-credentials
    build: *build
    entrypoint: [rvsm-credentials, /credentials, rvsm, "${CERTIFICATE_HOSTS:-}"]
    network_mode: none
    healthcheck: {disable: true}
    tmpfs: [/var/lib/rvsm]
    volumes:
      - authority:/credentials/authority
      - server-credentials:/credentials/server
      - admin-credentials:/credentials/admin
      - monitor-credentials:/credentials/monitor
      - demo-credentials:/credentials/demo

  rvsm:
    <<: *confined
    image: ${IMAGE:-rvsm}
    build: *build
    restart: unless-stopped
    stop_grace_period: 1m
    # Any other setting goes here too, and the server follows `cpus` and `mem_limit`.
    environment:
      RVSM_TOKENS: /credentials/server/tokens
      RVSM_TLS_CERT: /credentials/server/server.pem
      RVSM_TLS_KEY: /credentials/server/server.key
      # For commands that are run in the container.
      RVSM_TLS_CA: /credentials/admin/ca.pem
      RVSM_TOKEN_FILE: /credentials/admin/admin.token
    ports:
      - ${PUBLISH_ON:-127.0.0.1}:${GRPC_PORT:-7461}:7461
      - ${PUBLISH_ON:-127.0.0.1}:${HTTP_PORT:-7462}:7462
    volumes:
      - data:/var/lib/rvsm
      - server-credentials:/credentials/server
      - admin-credentials:/credentials/admin:ro
    depends_on:
      credentials: {condition: service_completed_successfully}

  prometheus:
    <<: *confined
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v2.53.4}
    restart: unless-stopped
    command: [--config.file=/etc/rvsm/prometheus.yml, --storage.tsdb.path=/prometheus]
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./prometheus:/etc/rvsm:ro
      - monitor-credentials:/credentials/monitor:ro
      - metrics:/prometheus
    depends_on:
      credentials: {condition: service_completed_successfully}

  vehicle-1:
    <<: *demo
    image: ${IMAGE:-rvsm}-vehicle-1
    command: [vehicle, "rvsm:7461", spool, "${DEMO_SCANS:-600}", east, "1"]

  vehicle-2:
    <<: *demo
    image: ${IMAGE:-rvsm}-vehicle-2
    command: [vehicle, "rvsm:7461", spool, "${DEMO_SCANS:-600}", west, "-1"]

  # It fails until the vehicles have seen a route.
  planner:
    <<: *demo
    image: ${IMAGE:-rvsm}-planner
    command: [sh, -c, "until planner rvsm:7461 street -15 0 15 0 route.png; do sleep 2; done"]

volumes:
  data:
  metrics:
  authority:
  server-credentials:
  admin-credentials:
  monitor-credentials:
  demo-credentials:
