# A test cluster of three nodes, and a client that gets itself banned on all of them. See docs/compose.md.

x-container: &container
  build:
    context: .
    dockerfile: deploy/Dockerfile
    args:
      BASE_IMAGE: ${BASE_IMAGE:-node:20-bookworm-slim}
  init: true
  # The image's own check is for a daemon.
  healthcheck: { disable: true }

x-node: &node
  <<: *container
  # For the firewall of its own container. The host's is out of its reach.
  cap_add: [NET_ADMIN]
  depends_on:
    keys: { condition: service_completed_successfully }
  healthcheck:
    test: [CMD, reaction, status]
    interval: 5s
    timeout: 10s
    start_period: 60s

services:
  keys:
    <<: *container
    command: [sh, /demo/make-keys.sh, node1, node2, node3]
    network_mode: none
    volumes:
      - ./deploy/compose:/demo:ro
      - config:/etc/reaction
      - node1:/state/node1
      - node2:/state/node2
      - node3:/state/node3

  node1:
    <<: *node
    volumes: ['./deploy/compose:/demo:ro', 'config:/etc/reaction:ro', 'node1:/var/lib/reaction']

  node2:
    <<: *node
    volumes: ['./deploy/compose:/demo:ro', 'config:/etc/reaction:ro', 'node2:/var/lib/reaction']

  node3:
    <<: *node
    volumes: ['./deploy/compose:/demo:ro', 'config:/etc/reaction:ro', 'node3:/var/lib/reaction']

  client:
    <<: *container
    command: [node, /demo/noisy-client.mjs, node1, node2, node3]
    user: nobody
    volumes: ['./deploy/compose:/demo:ro']
    networks:
      default: { ipv4_address: 203.0.113.66 }
    depends_on:
      node1: { condition: service_healthy }
      node2: { condition: service_healthy }
      node3: { condition: service_healthy }

networks:
  default:
    internal: true
    ipam:
      # Set aside for documentation, so it hides no real network.
      config: [{ subnet: 203.0.113.0/24 }]

volumes:
  config:
  node1:
  node2:
  node3:
