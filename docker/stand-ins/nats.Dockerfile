# Debian's NATS server.
ARG BASE
FROM ${BASE}
COPY get-nats-server /tmp/
RUN apt-get update -qq && /tmp/get-nats-server /usr/local/bin
ENTRYPOINT ["nats-server"]
