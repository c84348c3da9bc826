ARG BUILDER=golang:1.26

FROM --platform=$BUILDPLATFORM ${BUILDER} AS build
ARG TARGETOS
ARG TARGETARCH
ARG VERSION=devel
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/go/pkg/mod --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -o /out/promcast \
      -ldflags="-s -w -X github.com/prometheus/common/version.Version=$VERSION" ./cmd/promcast \
    && mkdir /out/data

# The binary is static and holds the time zones, so it needs only CA certificates.
FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/promcast /bin/promcast
COPY --from=build --chown=65532:65532 /out/data /data
COPY LICENSE /
USER 65532:65532
EXPOSE 9977 9978
ENTRYPOINT ["/bin/promcast"]
CMD ["serve", "--config.file=/etc/promcast/promcast.yml", "--storage.path=/data"]
