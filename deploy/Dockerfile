# From the project's root: docker build -f deploy/Dockerfile -t fancl .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags '-s -w' -o /out/fancl ./cmd/fancl && mkdir -p /out/data /out/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /out /
USER 65532:65532
# Listening beyond loopback needs FANCL_API_KEY.
ENV FANCL_DATA=/data FANCL_LISTEN=0.0.0.0:8080
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["/fancl"]
CMD ["serve"]
