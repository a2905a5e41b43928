#!/bin/sh
# Has node1 make the fleet and a reusable token, unless an earlier run did. It asks through node1's socket.
set -eu

if [ ! -s /token/fleet.token ]; then
  until reaction status --local >/dev/null 2>&1; do sleep 1; done
  umask 077
  # With full trust, a flush on any node lifts every node's bans.
  reaction invite --reusable --trust full --address node1:7340 >/token/new
  mv /token/new /token/fleet.token
fi
