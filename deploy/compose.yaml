# A Prefect server on PostgreSQL, and a worker that runs tickvar's deployments.
#   export TICKVAR_PROJECT=/srv/tickvar POSTGRES_PASSWORD=... PREFECT_AUTH=user:password
#   docker compose -f deploy/compose.yaml up --build
# For Dask, add `--profile dask`, and dask_scheduler = "tcp://dask-scheduler:8786" to the settings.
name: tickvar

x-tickvar: &tickvar
  build:
    context: ..
    dockerfile: deploy/Dockerfile
    args:
      USER_ID: ${USER_ID:-1000}
  init: true
  restart: unless-stopped

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?letters and digits, for it goes into a URL}
    volumes:
      - history:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username prefect
      interval: 5s
      retries: 30

  server:
    <<: *tickvar
    command: prefect server start
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres:5432/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH:?user:password}
      PREFECT_SERVER_API_HOST: 0.0.0.0
      PREFECT_SERVER_API_PORT: "4200"
      PREFECT_SERVER_UI_API_URL: /api
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      test: python -c "import httpx; httpx.get('http://127.0.0.1:4200/api/health').raise_for_status()"
      interval: 10s
      retries: 30

  worker:
    <<: *tickvar
    command: /opt/tickvar/deploy/start-worker.sh
    environment:
      PREFECT_API_URL: http://server:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_AUTH}
      # On the volume, so that a new container finds the runs that the last one left unfinished.
      PREFECT_HOME: /data/worker.prefect
    volumes:
      - ${TICKVAR_PROJECT:?the folder that holds tickvar.toml}:/data
    depends_on:
      server:
        condition: service_healthy

  # Dask has no password, so it publishes no port. Its workers need no volume.
  dask-scheduler:
    <<: *tickvar
    profiles: [dask]
    command: dask scheduler --port 8786 --no-dashboard

  dask-worker:
    <<: *tickvar
    profiles: [dask]
    command: dask worker tcp://dask-scheduler:8786 --nthreads 1 --no-dashboard
    deploy:
      replicas: 2
    depends_on:
      - dask-scheduler

volumes:
  history:
