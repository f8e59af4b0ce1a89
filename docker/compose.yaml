# Kafka, ingest and replicas, under a generated rush hour over a generated city.
# `docker compose up` in this folder, then open http://localhost:8080/.
name: roadtide

# No `image`: builds that share a tag collide. The services still share every layer.
x-roadtide: &roadtide
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 30s
  environment: &deployment
    ROADTIDE_KAFKA: kafka:9092
    ROADTIDE_NAME: ${ROADTIDE_NAME:-traffic}

x-patience: &patience
  interval: 5s
  timeout: 10s
  start_period: 5m

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:9092,CONTROLLER://localhost:9093,HOST://:9094
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:9092,HOST://127.0.0.1:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT,HOST:PLAINTEXT
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # The feed never ends, so each partition keeps only about 64 MB.
      KAFKA_LOG_RETENTION_BYTES: "67108864"
      KAFKA_LOG_SEGMENT_BYTES: "16777216"
    ports: ["127.0.0.1:9094:9094"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      <<: *patience
      interval: 15s
      timeout: 30s
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]

  city:
    <<: *roadtide
    restart: "no"
    entrypoint: [python, /opt/scripts/demo.py]
    command: [city, /maps/city.rti, "--junctions=${JUNCTIONS:-50000}"]
    volumes: ["maps:/maps"]

  ingest:
    <<: *roadtide
    # It names this host's checkpoints in Kafka, so it must outlast the container.
    hostname: ingest
    environment: &host
      <<: *deployment
      ROADTIDE_SHM_DIR: /snapshots
    command: [ingest, /maps/city.rti, --state=/var/lib/roadtide, "--metrics=0.0.0.0:9100"]
    volumes: ["maps:/maps:ro", "state:/var/lib/roadtide", "snapshots:/snapshots"]
    depends_on:
      kafka: {condition: service_healthy}
      city: {condition: service_completed_successfully}
    healthcheck:
      <<: *patience
      test: [CMD, python, /opt/scripts/ready.py, "127.0.0.1:9100"]

  serve:
    <<: *roadtide
    environment: *host
    command:
      - serve
      - --workers=${WORKERS:-2}
      - --http=0.0.0.0:8080
      - --max-staleness=60s
      - --metrics=0.0.0.0:9101
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["snapshots:/snapshots"]
    depends_on:
      kafka: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test: [CMD, python, /opt/scripts/ready.py, "127.0.0.1:9101"]

  feed:
    <<: *roadtide
    entrypoint: [python, /opt/scripts/demo.py]
    command: [feed, /maps/city.rti]
    volumes: ["maps:/maps:ro"]
    depends_on:
      ingest: {condition: service_healthy}

volumes:
  kafka:
  maps:
  state:
  # A container's own /dev/shm is private, and has 64 MB. Only what is used here takes memory.
  snapshots:
    driver_opts:
      type: tmpfs
      device: tmpfs
      o: size=${SNAPSHOTS_SIZE:-2g},uid=10001,gid=10001
