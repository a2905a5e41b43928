# A test cluster of three nodes that join by token, and a client that gets itself banned on all of them.
# See docs/compose.md.

x-container: &container
  build:
    context: .
    dockerfile: deploy/Dockerfile
    args:
      BASE_IMAGE: ${BASE_IMAGE:-debian:trixie-slim}
      BUILD_IMAGE: ${BUILD_IMAGE:-node:24-trixie-slim}
  init: true
  # The image's own check is for a daemon.
  healthcheck: { disable: true }

x-node: &node
  <<: *container
  # For the firewall of its own container. The host's is out of its reach.
  cap_add: [NET_ADMIN]
  command: [reaction, start, -c, /demo/reaction.yml]
  healthcheck:
    test: [CMD, reaction, status]
    interval: 5s
    timeout: 10s
    start_period: 60s

services:
  node1:
    <<: *node
    hostname: node1
    volumes: ['./deploy/compose:/demo:ro', 'token:/token:ro', 'node1:/var/lib/reaction', 'socket:/run/reaction']
    networks:
      default: { ipv4_address: 203.0.113.11 }

  invite:
    <<: *container
    command: [sh, /demo/invite.sh]
    network_mode: none
    volumes: ['./deploy/compose:/demo:ro', 'token:/token', 'socket:/run/reaction']
    depends_on: [node1]

  # The fleet knows these two by the addresses from which they joined, so they keep them.
  node2:
    <<: *node
    hostname: node2
    volumes: ['./deploy/compose:/demo:ro', 'token:/token:ro', 'node2:/var/lib/reaction']
    networks:
      default: { ipv4_address: 203.0.113.12 }

  node3:
    <<: *node
    hostname: node3
    volumes: ['./deploy/compose:/demo:ro', 'token:/token:ro', 'node3:/var/lib/reaction']
    networks:
      default: { ipv4_address: 203.0.113.13 }

  # As many more as `docker compose up --scale node=N` asks for.
  node:
    <<: *node
    deploy: { replicas: 0 }
    volumes: ['./deploy/compose:/demo:ro', 'token:/token:ro']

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
      config: [{ subnet: 203.0.113.0/24, ip_range: 203.0.113.128/25 }]

volumes:
  token:
  socket:
  node1:
  node2:
  node3:
