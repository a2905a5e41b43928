// Your own commands in place of the built-in types: a JSON log, a route that drops the offender, and one mail.
local route(verb) = ['ip', 'route', verb, 'blackhole', '<ip>'];

{
  patterns: {
    ip: { type: 'ip', ignore: ['127.0.0.1', '::1'], ignorecidr: ['192.0.2.0/24'] },
  },
  streams: {
    shop: {
      cmd: ['docker', 'logs', '--follow', '--tail', '0', 'shop'],
      filters: {
        login: {
          type: 'struct',
          options: { fields: { event: { equals: 'login_failed' }, client: { address: '<ip>' } } },
          retry: 10,
          retryperiod: '10m',
          actions: {
            // `replace`, because a restart runs it again.
            ban: { cmd: route('replace') },
            unban: { cmd: route('del'), after: '6h' },
            mail: { cmd: ['mail', '-s', 'banned <ip>', 'root'], oneshot: true },
          },
        },
      },
    },
  },
}
