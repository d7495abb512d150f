# TACKCAST_TO=192.168.1.20 TACKCAST_PIN=482913 docker compose -f docker/compose.ab.yaml up
# Then, with the same variables: docker compose -f docker/compose.ab.yaml cp ab:/data/. reports
name: tackcast-ab
services:
  ab:
    extends: { file: common.yaml, service: tackcast }
    command:
      - ab
      - ${TACKCAST_SOURCE:-test}
      - --to=${TACKCAST_TO:?give the name or address of the receiver}
      - --arms=${TACKCAST_ARMS:-tack,rtp,tcp-cubic,tcp-bbr}
    environment:
      TACKCAST_PIN: ${TACKCAST_PIN:?give the PIN that the receiver shows}
      # The volume is copied out whole, so it must hold no secret.
      TACKCAST_HOME: /tmp/pairings
    healthcheck:
      disable: true
    volumes: ["reports:/data", "${TACKCAST_MEDIA:-.}:/media:ro"]
volumes:
  reports:
