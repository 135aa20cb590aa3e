# FANCL_API_KEY=choose-one docker compose -f deploy/compose.yaml up --build
name: fancl
services:
  kafka:
    image: apache/kafka:4.0.0
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://localhost:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data

  # fancl never creates its events topic. It waits for this.
  topic:
    image: apache/kafka:4.0.0
    depends_on: [kafka]
    restart: on-failure
    command: >-
      /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092 --create --if-not-exists
      --topic ratings --partitions 4 --config retention.ms=-1

  fancl:
    build: {context: .., dockerfile: deploy/Dockerfile}
    depends_on: [kafka]
    restart: unless-stopped
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["fancl:/data"]
    environment:
      FANCL_BROKERS: kafka:19092
      FANCL_API_KEY: ${FANCL_API_KEY:?set FANCL_API_KEY to a key of your choice}

volumes:
  kafka:
  fancl:
