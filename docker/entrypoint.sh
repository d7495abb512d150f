#!/bin/sh
# Runs tackcast. A container's output is kept as its log, so `receive`'s standard output, which has the PIN, is discarded.
set -eu
[ "${1:-}" = receive ] || exec tackcast "$@"
for word in "$@"; do
  case $word in -h | --help) exec tackcast receive --help ;; esac
done
echo 'tackcast: The PIN is kept out of this log. The page shows it, and TACKCAST_PIN chooses it.' >&2
exec tackcast "$@" >/dev/null
