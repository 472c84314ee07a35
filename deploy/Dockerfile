# From the repository's root: docker build -f deploy/Dockerfile -t tickvar .
FROM python:3.11-slim

WORKDIR /opt/tickvar
COPY pyproject.toml constraints.txt README.md ./
COPY flows flows
COPY tasks tasks
COPY warehouse warehouse
COPY tickvar tickvar
RUN pip install --no-cache-dir --constraint constraints.txt ".[dask]"
COPY deploy/prefect.yaml deploy/start-worker.sh deploy/

# Give it the id of whoever owns the project folder on the host.
ARG USER_ID=1000
RUN useradd --create-home --uid "$USER_ID" tickvar
USER tickvar
WORKDIR /home/tickvar
ENV TICKVAR_CONFIG=/data/tickvar.toml \
    NUMBA_CACHE_DIR=/home/tickvar/numba \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONSAFEPATH=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/tickvar/ui
CMD ["tickvar", "--help"]
