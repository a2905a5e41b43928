#!/bin/sh
# Gives each named node a key, unless it has one, and writes the list of peers that they share.
set -eu

echo 'cluster:
  peers:' >/etc/reaction/peers.yml
for node in "$@"; do
  state=/state/$node
  if [ ! -s "$state/id" ]; then
    rm -f "$state/node.key"
    reaction keygen "$state/node.key" >"$state/id"
  fi
  echo "    $node: { id: $(cat "$state/id"), address: '$node:7340' }" >>/etc/reaction/peers.yml
done
ln -sf /demo/reaction.yml /etc/reaction/reaction.yml
cat /etc/reaction/peers.yml
