FROM rust:1.100-bookworm AS build
WORKDIR /furrow
COPY . .
RUN cargo build --release --locked
# The example site, with its devices in the `field` service. A container cannot ask whether the
# host's clock is synchronised, so it is trusted.
RUN sed -i -e '/^tcp = /s/127\.0\.0\.1/field/' -e 's/^clock = "ntp"/clock = "rtc"/' config/furrow.toml

FROM debian:bookworm-slim
RUN groupadd --gid 10001 furrow \
 && useradd --uid 10001 --gid furrow --home-dir /var/lib/furrow --shell /usr/sbin/nologin furrow \
 && install -d -o furrow -g furrow -m 0750 /var/lib/furrow
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /furrow/target/release/furrow /usr/bin/furrow
COPY --from=build --chown=root:furrow /furrow/config /etc/furrow
# Inside the container these listen on every address; which ports are published decides who gets in.
ENV FURROW_PLC__STATE_DIR=/var/lib/furrow \
    FURROW_PLC__RUNTIME_DIR=/var/lib/furrow \
    FURROW_OPCUA__LISTEN=0.0.0.0:4840 \
    FURROW_HTTP__LISTEN=0.0.0.0:8080
USER 10001:10001
VOLUME /var/lib/furrow
EXPOSE 4840 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["furrow", "status", "--check"]
ENTRYPOINT ["furrow"]
CMD ["run"]
