# Debian's NATS server, from get-nats-server.
ARG BASE
FROM ${BASE}
COPY nats-server /usr/local/bin/
ENTRYPOINT ["nats-server"]
