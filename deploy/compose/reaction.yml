# Every node of the test cluster runs this. make-keys.sh adds `cluster.peers`, in a second file.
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
