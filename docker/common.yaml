# What the compose files share.
services:
  tackcast:
    image: tackcast
    pull_policy: build
    build:
      context: ..
      dockerfile: docker/Dockerfile
    # mDNS does not cross a bridge, and the receiver's page is served only on loopback.
    network_mode: host
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    environment:
      # With no value here, it is passed on only if it is set.
      TACKCAST_PIN:
    logging:
      driver: local
