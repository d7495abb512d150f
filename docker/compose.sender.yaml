# TACKCAST_TO=192.168.1.20 docker compose -f docker/compose.sender.yaml run --rm sender
# It asks for the PIN the first time. For a file: TACKCAST_MEDIA=~/Videos TACKCAST_SOURCE=/media/film.mp4
name: tackcast-sender
services:
  sender:
    extends: { file: common.yaml, service: tackcast }
    command: [send, "${TACKCAST_SOURCE:-test}", --to, "${TACKCAST_TO:?give the name or address of the receiver}"]
    healthcheck:
      disable: true
    volumes: ["data:/data", "${TACKCAST_MEDIA:-.}:/media:ro"]
volumes:
  data:
