# tideatlas as a service on one machine. See docs/deploying.md.
# tests/infra/test_topology.py runs these commands, variables and health checks as processes.
name: tideatlas

x-service: &service
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # it rotates, which the default does not

x-tideatlas: &tideatlas
  <<: *service
  image: tideatlas:local
  pull_policy: never # a public image of that name would be someone else's

x-s3-client: &s3-client
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_DEFAULT_REGION: us-east-1
  AWS_EC2_METADATA_DISABLED: "true"
  AWS_ACCESS_KEY_ID: tideatlas
  AWS_SECRET_ACCESS_KEY: ${S3_SERVICE_SECRET:?set it in docker/.env}

x-health: &health
  interval: 15s
  timeout: 10s
  retries: 4
  start_period: 3m

# The image has no curl.
x-get: &get import sys, urllib.request; urllib.request.urlopen(sys.argv[1], timeout=5)

services:
  postgres:
    <<: *service
    image: postgres:15.18-bookworm
    user: "999:999"
    command: [postgres, -h, 0.0.0.0, -p, "5432"]
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
      POSTGRES_DB: prefect
      PGDATA: /var/lib/postgresql/data
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck:
      <<: *health
      # By TCP, because the server that first makes the database answers on the socket.
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, prefect]

  prefect:
    <<: *tideatlas
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
      PREFECT_SERVER_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?set it in docker/.env}
      # The default lets every web page in the user's browser call the API.
      PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200,http://localhost:4200
      PREFECT_SERVER_UI_API_URL: /api
      # By default the server unpacks its UI among the packages, which only root may change.
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /home/tideatlas/ui
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
    ports: ["127.0.0.1:4200:4200"]
    networks: [api, database]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, python, -c, *get, "http://127.0.0.1:4200/api/ready"]

  s3:
    <<: *service
    image: chrislusf/seaweedfs:4.48
    user: "1000:1000"
    entrypoint: [weed] # the image's script adds flags of its own
    command:
      - -logtostderr=true
      - server
      - -dir=/data
      # Master, volumes and filer ask for no S3 key, so they stay inside the container.
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.port=9333
      - -master.port.grpc=19333
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.port=8080
      - -volume.port.grpc=18080
      - -volume.max=0
      - -filer.port=8888
      - -filer.port.grpc=18888
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port=8333
      - -s3.port.grpc=18333
      - -s3.port.iceberg=0
      - -s3.port.lance=0
      - -s3.iam=false
      - -s3.config=/etc/tideatlas/s3/identities.json
    environment:
      S3_ADMIN_SECRET: ${S3_ADMIN_SECRET:?set it in docker/.env}
      S3_SERVICE_SECRET: ${S3_SERVICE_SECRET:?set it in docker/.env}
      WEED_JWT_FILER_SIGNING_KEY: ${S3_SIGNING_KEY:?set it in docker/.env}
    volumes: ["s3:/data", "../infra/s3:/etc/tideatlas/s3:ro"]
    ports: ["127.0.0.1:8333:8333"]
    stop_grace_period: 30s # the volume server waits 10 s before it stops
    healthcheck:
      <<: *health
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8333/healthz"]

  bucket:
    <<: *tideatlas
    restart: "no"
    command: [python, /etc/tideatlas/s3/make_bucket.py]
    environment:
      <<: *s3-client
      AWS_ACCESS_KEY_ID: admin
      AWS_SECRET_ACCESS_KEY: ${S3_ADMIN_SECRET:?set it in docker/.env}
    volumes: ["../infra/s3:/etc/tideatlas/s3:ro"]
    depends_on:
      s3: { condition: service_healthy }

  # Dask runs any code that reaches its ports. Never publish them.
  dask-scheduler:
    <<: *tideatlas
    command:
      - dask
      - scheduler
      - --host=0.0.0.0
      - --port=8786
      - --no-dashboard
      - --dashboard-address=127.0.0.1:8787
    healthcheck:
      <<: *health
      test: [CMD, python, -c, *get, "http://127.0.0.1:8787/health"]

  dask-worker:
    <<: *tideatlas
    command:
      - dask
      - worker
      - tcp://dask-scheduler:8786
      - --host=0.0.0.0
      - --nthreads=1
      - --memory-limit=4GiB
      - --no-dashboard
      - --dashboard-address=127.0.0.1:8790
      # As for local workers: xarray and Zarr make many small objects, and little garbage.
      - "--preload=import gc\ngc.set_threshold(20_000, 20, 20)"
    environment: *s3-client
    deploy:
      replicas: 2
    depends_on:
      dask-scheduler: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, python, -c, *get, "http://127.0.0.1:8790/health"]

  flows:
    <<: *tideatlas
    command: [tideatlas, serve, /etc/tideatlas/site/site.toml, --scheduler, "tcp://dask-scheduler:8786"]
    environment:
      <<: *s3-client
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?set it in docker/.env}
      PREFECT_RUNNER_SERVER_ENABLE: "true"
      # Beside /health it has /shutdown, which asks for no password.
      PREFECT_RUNNER_SERVER_HOST: 127.0.0.1
      PREFECT_RUNNER_SERVER_PORT: "8081"
    volumes: ["./site:/etc/tideatlas/site:ro"]
    networks: [default, api]
    depends_on:
      prefect: { condition: service_healthy }
      bucket: { condition: service_completed_successfully }
      dask-scheduler: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, python, -c, *get, "http://127.0.0.1:8081/health"]

# Prefect and its database are not on the default network, where Dask is.
networks:
  api: {}
  database: { internal: true }

volumes:
  postgres:
  s3:
