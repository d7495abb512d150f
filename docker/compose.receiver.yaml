# docker compose -f docker/compose.receiver.yaml up -d
# Then open http://localhost:7879 on this machine, for the PIN and the picture.
name: tackcast-receiver
services:
  receiver:
    extends: { file: common.yaml, service: tackcast }
    command: [receive, --no-open, --name, "${TACKCAST_NAME:-tackcast}", --log, /data/receiver.jsonl]
    restart: unless-stopped
    volumes: ["data:/data"]
volumes:
  data:
