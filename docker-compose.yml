# RabbitMQ, SeaweedFS, the gateway and one service per worker. Every port is on loopback.
# Put a GATEWAY_TOKEN, and your own BROKER_PASSWORD and STORE_SECRET (letters and digits), in .env before the first start.
name: commonwatt

x-worker: &worker
  build: .
  init: true
  restart: unless-stopped
  # The longest job: the time limit, the grace, and the time to read it and to store its result.
  stop_grace_period: 35m
  depends_on: [rabbitmq, seaweedfs] # a worker waits for both by itself
  environment: &settings
    COMMONWATT_AMQP_URL: amqp://commonwatt:${BROKER_PASSWORD:-commonwatt}@rabbitmq:5672/
    COMMONWATT_S3_BUCKET: commonwatt
    COMMONWATT_S3_ENDPOINT_URL: http://seaweedfs:8333
    COMMONWATT_S3_PUBLIC_URL: http://127.0.0.1:8333
    COMMONWATT_S3_ACCESS_KEY: commonwatt
    COMMONWATT_S3_SECRET_KEY: ${STORE_SECRET:-commonwatt}
  volumes:
    - logs:/var/log/commonwatt

services:
  rabbitmq:
    image: rabbitmq:4.2-management
    hostname: rabbitmq # its data is filed under this name
    restart: unless-stopped
    environment:
      RABBITMQ_DEFAULT_USER: commonwatt
      RABBITMQ_DEFAULT_PASS: ${BROKER_PASSWORD:-commonwatt}
    ports:
      - 127.0.0.1:5672:5672
      - 127.0.0.1:15672:15672
    volumes:
      - broker:/var/lib/rabbitmq

  seaweedfs:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    stop_grace_period: 45s
    # The filer serves objects without keys, so only S3 listens beyond the container.
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port.iceberg=0
      - -master.peers=none
      - -master.telemetry=false
    environment:
      AWS_ACCESS_KEY_ID: commonwatt
      AWS_SECRET_ACCESS_KEY: ${STORE_SECRET:-commonwatt}
    ports:
      - 127.0.0.1:8333:8333
    volumes:
      - store:/data

  gateway:
    build: .
    init: true
    restart: unless-stopped
    depends_on: [rabbitmq, seaweedfs]
    command: [gateway]
    environment:
      <<: *settings
      COMMONWATT_GATEWAY_HOST: 0.0.0.0
      COMMONWATT_GATEWAY_TOKEN: ${GATEWAY_TOKEN:?Put one in .env, such as the output of openssl rand -hex 32}
      COMMONWATT_HEALTH_PORT: 8000 # where the image's health check asks
    ports:
      - 127.0.0.1:8000:8000

  centralized-dispatch:
    <<: *worker
    command: [worker, centralized-dispatch]

  market-clearing:
    <<: *worker
    command: [worker, market-clearing]

  pricing-model:
    <<: *worker
    command: [worker, pricing-model]

  heuristic-benefit-allocation:
    <<: *worker
    command: [worker, heuristic-benefit-allocation]

  flex-selection-ga:
    <<: *worker
    command: [worker, flex-selection-GA]

  market-selection:
    <<: *worker
    command: [worker, market-selection]

  community-manager:
    <<: *worker
    command: [worker, community-manager]

  household-operation:
    <<: *worker
    command: [worker, household-operation]

  dso-flexibility:
    <<: *worker
    command: [worker, dso-flexibility]

volumes:
  broker:
  store:
  logs:
