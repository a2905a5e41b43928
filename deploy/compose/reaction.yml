# Every node of the test cluster runs this.
patterns:
  ip: { type: ip, ignore: ["127.0.0.1", "::1"] }

streams:
  web:
    cmd: [node, /demo/login-server.mjs]
    filters:
      login:
        regex: ["^failed login from <ip>$"]
        retry: 3
        retryperiod: 1m
        actions:
          ban: { type: nftables, options: { set: bans } }
          unban: { type: nftables, options: { set: bans, action: delete }, after: 10m }

cluster:
  name: compose
  # invite.sh writes it. A node that is a member already, as node1 is by then, does not read it.
  token_file: /token/fleet.token
