# Build from the project's root: docker build -f deploy/Dockerfile .
# The image carries the Node of the packages, so its base is any Debian from 11 on. Only the build needs a Debian with
# Node 20.19 or later and npm.
ARG BASE_IMAGE=debian:trixie-slim
ARG BUILD_IMAGE=node:24-trixie-slim

FROM ${BUILD_IMAGE} AS build
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends binutils
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts
# Compiling takes minutes, so it has a layer that a change to the sources leaves alone. What `npm run package` has
# compiled is used again. The brackets make that folder optional.
COPY LICENSE buil[d] build/
COPY scripts/package scripts/package
ARG DEBIAN_MIRROR
RUN node scripts/package/native/compile.mjs
COPY LICENSE tsconfig.json ./
COPY scripts scripts
COPY src src
RUN node scripts/package/runtime.mjs /usr/lib/reaction

FROM ${BASE_IMAGE}
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ipset iptables nftables \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build /usr/lib/reaction /usr/lib/reaction
RUN ln -s ../lib/reaction/bin/reaction /usr/bin/reaction
# A config's commands may use `node`.
ENV PATH=/usr/lib/reaction/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
EXPOSE 7340
# A peer that is down is no reason to restart this container.
HEALTHCHECK --interval=10s --timeout=10s --start-period=30s CMD ["reaction", "status", "--local"]
ENTRYPOINT []
CMD ["reaction", "start"]
