# From the top of the checkout: docker build -f docker/Dockerfile -t tackcast .
# Both images must be the same Debian release, because Node's binary moves from one to the other.
ARG NODE_IMAGE=node:24-bookworm-slim
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /opt/tackcast
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY LICENSE tsconfig.json docker/entrypoint.sh ./
COPY scripts scripts
COPY src src
RUN node scripts/build.mjs \
 && npm ci --omit=dev --ignore-scripts --no-audit --no-fund --prefer-offline \
 && find node_modules/sodium-native/prebuilds -mindepth 1 -maxdepth 1 ! -name "linux-$(node -p process.arch)" -exec rm -r {} + \
 && rm -rf src scripts tsconfig.json package-lock.json node_modules/fluent-ffmpeg/coverage \
 && chmod -R a+rX .

FROM ${BASE_IMAGE}
# Debian's ffmpeg depends on Mesa's OpenGL drivers and their compiler, which only ffplay would load.
RUN printf 'path-exclude=%s\n' '/usr/lib/*/dri/*' '/usr/lib/*/libLLVM*' '/usr/lib/*/libz3.*' '/usr/share/man/*' '/usr/share/locale/*' \
      > /etc/dpkg/dpkg.cfg.d/tackcast \
 && apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ffmpeg \
 && apt-get clean \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --home-dir /data --shell /usr/sbin/nologin tackcast \
 && install -d -o tackcast -g tackcast -m 700 /data \
 && ln -s /opt/tackcast/dist/cli/main.js /usr/local/bin/tackcast
COPY --from=build /usr/local/bin/node /usr/local/bin/node
COPY --from=build /opt/tackcast /opt/tackcast

USER 10001:10001
ENV TACKCAST_HOME=/data/pairings
WORKDIR /data
VOLUME /data
EXPOSE 7878/udp 7878/tcp
HEALTHCHECK --interval=30s --timeout=10s --start-period=10s CMD ["node", "/opt/tackcast/dist/cli/health.js"]
ENTRYPOINT ["sh", "/opt/tackcast/entrypoint.sh"]
CMD ["receive", "--no-open"]
