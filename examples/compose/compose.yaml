name: promcast

services:
  prometheus:
    image: prom/prometheus:v3.16.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../../alerts:/etc/prometheus/alerts:ro
      - prometheus:/prometheus
    restart: unless-stopped

  promcast:
    build: ../..
    image: promcast:local
    pull_policy: build
    command: [serve, --config.file=/etc/promcast/promcast.yml, --storage.path=/data]
    ports: ["127.0.0.1:9977:9977"]
    volumes:
      - ./promcast.yml:/etc/promcast/promcast.yml:ro
      - promcast:/data
    depends_on: [prometheus]
    read_only: true
    mem_limit: 512m
    stop_grace_period: 1m # a checkpoint is written at shutdown
    restart: unless-stopped

volumes:
  prometheus:
  promcast:
