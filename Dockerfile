# BASE is any Linux image with glibc 2.28 or later, and Python 3.11 or later with its venv module.
ARG BASE=python:3.13-slim

FROM ${BASE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY requirements.txt ./
RUN python3 -m venv /opt/nekt && /opt/nekt/bin/pip install --only-binary :all: --requirement requirements.txt
COPY . ./
RUN /opt/nekt/bin/pip install --no-deps .

FROM ${BASE}
COPY --from=build /opt/nekt /opt/nekt
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data nekt && install -d -o nekt -g nekt -m 700 /data
ENV PATH=/opt/nekt/bin:$PATH NEKT_DATA_DIR=/data PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
  CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["nekt"]
CMD ["runmcp", "--host", "0.0.0.0"]
