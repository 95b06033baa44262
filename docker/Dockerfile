# One image for the command, Prefect's server and worker, and Dask. From the repository's root:
#   docker build -f docker/Dockerfile -t tideatlas .
FROM python:3.11.14-slim-bookworm AS build
WORKDIR /build
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY src src
COPY flows flows
COPY tasks tasks
# As a variable, the constraints pin the build backend too. Wheels only: there is no compiler.
RUN python -m venv /opt/tideatlas \
    && PIP_CONSTRAINT=/build/constraints.txt /opt/tideatlas/bin/pip install \
    --no-cache-dir --only-binary :all: ".[kubernetes]"

FROM python:3.11.14-slim-bookworm
RUN useradd --no-log-init --create-home --user-group --uid 10001 tideatlas
COPY --from=build /opt/tideatlas /opt/tideatlas
ENV PATH=/opt/tideatlas/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false
# A number, because Kubernetes cannot tell that a name is not root.
USER 10001:10001
WORKDIR /home/tideatlas
CMD ["tideatlas", "--help"]
