# From the repository's root: docker build -f docker/Dockerfile -t roadtide:0.1.0 .

FROM python:3.11-slim-bookworm AS build
# Debian drops a package's old versions, so a pinned one would soon break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends g++ \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY . .
RUN python -m venv /opt/roadtide && /opt/roadtide/bin/pip install --no-cache-dir .

FROM python:3.11-slim-bookworm
# The libraries that the wheels load but do not bring. A new volume takes its folder's owner.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 libstdc++6 zlib1g \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 roadtide \
    && useradd --no-log-init --uid 10001 --gid 10001 --home-dir /tmp roadtide \
    && install -d -o 10001 -g 10001 /maps /var/lib/roadtide
COPY --from=build /opt/roadtide /opt/roadtide
COPY docker/*.py /opt/scripts/
ENV PATH=/opt/roadtide/bin:$PATH
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /maps
ENTRYPOINT ["roadtide"]
CMD ["--help"]
