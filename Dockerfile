# docker build -t scorebook .
# docker run -v scorebook:/data scorebook token create origination --role originator
# docker run -v scorebook:/data -p 127.0.0.1:8080:8080 scorebook
#
# For PostgreSQL, set REGISTRY_DB to its address in place of the volume.

FROM --platform=$BUILDPLATFORM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# COMMIT is needed only where the folder is not a clone.
ARG TARGETARCH COMMIT
RUN DIST=/out scripts/release "linux/$TARGETARCH" && mv /out/registry-linux-* /registry \
 && mkdir -p /empty/data /empty/tmp

FROM scratch
# The certificates verify a PostgreSQL server. Large files pass through /tmp.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /empty/ /
COPY --from=build /registry /registry
USER 65532:65532
WORKDIR /data
VOLUME /data
ENV REGISTRY_DB=/data/registry.db USER=container
EXPOSE 8080
ENTRYPOINT ["/registry"]
CMD ["serve", "--listen", ":8080"]
