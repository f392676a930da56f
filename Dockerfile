# One image for every worker and the gateway: docker run IMAGE worker NAME
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
# For an index behind a private CA: the path of a bundle that is mounted into the build.
ARG PIP_CERT
WORKDIR /source
COPY . .
RUN python3 -m venv /opt/commonwatt \
    && /opt/commonwatt/bin/pip install --no-cache-dir --constraint constraints.txt ".[all]"

FROM ${BASE}
# LightGBM needs OpenMP's runtime.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-log-init --home-dir /var/lib/commonwatt commonwatt \
    && install -d -o commonwatt /var/lib/commonwatt /var/log/commonwatt
COPY --from=build /opt/commonwatt /opt/commonwatt
ENV PATH=/opt/commonwatt/bin:$PATH \
    NUMBA_CACHE_DIR=/tmp/numba \
    COMMONWATT_STORE_DIR=/var/lib/commonwatt/store \
    COMMONWATT_LOG_DIR=/var/log/commonwatt \
    COMMONWATT_HEALTH_HOST=0.0.0.0 \
    COMMONWATT_HEALTH_PORT=8080
USER 10001
WORKDIR /var/lib/commonwatt
EXPOSE 8000 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import os, urllib3; exit(urllib3.request('GET', f\"http://127.0.0.1:{os.environ['COMMONWATT_HEALTH_PORT']}/health/ready\").status != 200)"]
ENTRYPOINT ["commonwatt"]
CMD ["--help"]
