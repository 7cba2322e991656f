# The whole service on one machine, fed with simulated quotes: `docker compose up --build`.
# Every port is on loopback. The passwords and tokens here are for that case alone:
# before anyone else can reach the machine, set your own in a `.env` file.
name: curvestream

x-curvestream: &curvestream
  build: {context: ., dockerfile: ops/Dockerfile}
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment: &settings
    CURVESTREAM_DB: postgresql://postgres:${DB_PASSWORD:-curvestream}@timescaledb:5432/curvestream
    CURVESTREAM_KAFKA: kafka:19092
    CURVESTREAM_CONFIG: /etc/curvestream.toml
  volumes: ["./ops/curvestream.toml:/etc/curvestream.toml:ro"]
  depends_on:
    kafka: {condition: service_healthy}
    timescaledb: {condition: service_healthy}

x-probe: &probe
  interval: 10s
  timeout: 10s
  retries: 3
  start_period: 2m

# Docker may give every container a proxy, so each health check is told to use none.
x-fetch: &fetch "import sys, urllib.request as u; u.build_opener(u.ProxyHandler({})).open(sys.argv[1])"

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    ports: ["127.0.0.1:${KAFKA_PORT:-9092}:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: OUTSIDE://:9092,INSIDE://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: OUTSIDE://127.0.0.1:${KAFKA_PORT:-9092},INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: OUTSIDE:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      <<: *probe
      test: [CMD, /opt/kafka/bin/kafka-cluster.sh, cluster-id, --bootstrap-server, "kafka:19092"]

  timescaledb:
    image: &timescaledb timescale/timescaledb:2.30.1-pg17
    restart: unless-stopped
    ports: ["127.0.0.1:${DB_PORT:-5432}:5432"]
    shm_size: 256m
    volumes:
      - timescaledb:/var/lib/postgresql/data
    environment:
      POSTGRES_DB: curvestream
      POSTGRES_PASSWORD: ${DB_PASSWORD:-curvestream}
      TIMESCALEDB_TELEMETRY: "off"
    healthcheck:
      <<: *probe
      # Over TCP: while it first sets itself up, the server answers on its socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres, --dbname=curvestream]

  # For more of them: `docker compose up --scale worker=3`.
  worker:
    <<: *curvestream
    command: [worker, --metrics-host, 0.0.0.0, --metrics-port, "9400"]
    stop_grace_period: 30s
    healthcheck: &metrics-probe
      <<: *probe
      test: [CMD, python, -c, *fetch, "http://127.0.0.1:9400/healthz"]

  serve:
    <<: *curvestream
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:${HTTP_PORT:-8000}:8000"]
    environment:
      <<: *settings
      CURVESTREAM_TOKEN: ${CURVESTREAM_TOKEN:-local-full-access}
      CURVESTREAM_READ_TOKEN: ${CURVESTREAM_READ_TOKEN:-local-read-only}
    healthcheck:
      <<: *probe
      test: [CMD, python, -c, *fetch, "http://127.0.0.1:8000/readyz"]

  # Three simulated markets. To do without: `docker compose up --scale demo=0`.
  demo:
    <<: *curvestream
    command: [demo, --send]

  # The one service that contacts publishers: `docker compose --profile pull up`.
  pull:
    <<: *curvestream
    profiles: [pull]
    command: [pull, --watch, --metrics-host, 0.0.0.0, --metrics-port, "9400"]
    healthcheck: *metrics-probe

  prometheus:
    image: prom/prometheus:v3.14.0
    restart: unless-stopped
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./ops/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      <<: *probe
      test: [CMD, env, -u, http_proxy, -u, HTTP_PROXY, promtool, check, ready]

  # Makes Grafana's read-only role, once the worker has made the views that it may read.
  grafana-role:
    image: *timescaledb
    restart: on-failure
    entrypoint: [psql, --host=timescaledb, --username=postgres, --dbname=curvestream, --file=/role.sql]
    volumes: ["./ops/grafana/role.sql:/role.sql:ro"]
    environment:
      PGPASSWORD: ${DB_PASSWORD:-curvestream}
      GRAFANA_DB_PASSWORD: ${GRAFANA_DB_PASSWORD:-grafana}
    depends_on:
      worker: {condition: service_healthy}

  grafana:
    image: grafana/grafana:13.2.0
    restart: unless-stopped
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - ./ops/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./ops/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    environment:
      GRAFANA_DB_PASSWORD: ${GRAFANA_DB_PASSWORD:-grafana}
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:-curvestream}
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/markets.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
    depends_on:
      grafana-role: {condition: service_completed_successfully}
      prometheus: {condition: service_healthy}
    healthcheck:
      <<: *probe
      test: [CMD, env, -u, http_proxy, -u, HTTP_PROXY, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  kafka:
  timescaledb:
  prometheus:
  grafana:
