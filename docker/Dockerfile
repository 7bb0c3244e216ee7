# From the repository's root: docker build -f docker/Dockerfile -t rvsm .
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /rvsm
COPY dev ./
RUN ./dev setup
COPY . .
RUN ./dev package && ./dev examples

FROM ${BASE} AS server
COPY --from=build /rvsm/build/packages/rvsm_*.deb /tmp/
# The user's number is fixed, so that a volume stays its own across versions.
RUN useradd --uid 7461 --user-group --home-dir /var/lib/rvsm --shell /usr/sbin/nologin rvsm \
 && apt-get update -qq \
 && apt-get install -y -qq --no-install-recommends ca-certificates /tmp/rvsm_*.deb \
 && rm -rf /tmp/*.deb /var/lib/apt/lists/* \
 && printf 'listen = 0.0.0.0:7461\nhttp = 0.0.0.0:7462\n' >/etc/rvsm/rvsm.conf \
 && cd / && install -d -o rvsm -g rvsm var/lib/rvsm credentials credentials/authority \
      credentials/server credentials/admin credentials/monitor credentials/demo credentials/nats
ENV RVSM_CONFIG=/etc/rvsm/rvsm.conf
USER 7461:7461
WORKDIR /var/lib/rvsm
VOLUME /var/lib/rvsm
EXPOSE 7461 7462
HEALTHCHECK --interval=5s --timeout=10s --start-period=5m CMD ["rvsm", "health"]
ENTRYPOINT ["rvsm"]
CMD ["serve"]

FROM server AS examples
COPY --from=build /rvsm/build/examples/planner /rvsm/build/examples/vehicle /usr/local/bin/
HEALTHCHECK NONE
ENTRYPOINT []

FROM server
