# A whole system to try: `docker compose up --build`. Not for production: one broker, and a known password and token.
x-podwave: &podwave
  build: .
  environment:
    PODWAVE_KAFKA: kafka:9092
    PODWAVE_DATABASE: postgresql://podwave:local-only@postgres/podwave

services:
  kafka:
    image: apache/kafka:4.1.2
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    healthcheck:
      test: /opt/kafka/bin/kafka-broker-api-versions.sh --bootstrap-server localhost:9092
      interval: 5s
      timeout: 15s
      retries: 20

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: podwave
      POSTGRES_PASSWORD: local-only
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username podwave
      interval: 2s
      retries: 30

  migrate:
    <<: *podwave
    command: migrate
    depends_on:
      postgres: { condition: service_healthy }

  worker:
    <<: *podwave
    command: run --http 0.0.0.0:9100
    ports: ["127.0.0.1:9100:9100"]  # the status page
    depends_on:
      kafka: { condition: service_healthy }
      migrate: { condition: service_completed_successfully }

  gateway:
    <<: *podwave
    entrypoint: ["sh", "-c", "echo local-only > tokens && exec podwave gateway --http 0.0.0.0:8080 --token-file tokens"]
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      worker: { condition: service_started }

  simulator:
    <<: *podwave
    # A day can be played only once in a warehouse, so each start takes a new one.
    entrypoint:
      - sh
      - -c
      - |
        warehouse=demo-$$(date +%s)
        echo "Be the picker:   http://127.0.0.1:8080/warehouses/$$warehouse/stations/ST1/screen#token=local-only"
        echo "The status page: http://127.0.0.1:9100/"
        exec podwave simulate --speed 3 --totes --by-hand ST1 --warehouse $$warehouse
    depends_on:
      gateway: { condition: service_started }
