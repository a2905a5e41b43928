import { A } from './samples.ts';

/** A line in the combined format, laid out as nginx 1.22.1 and Apache 2.4.72 wrote it. Give the parts escaped. */
export function combined(path, status, { ip = A, user = '-', referrer = '-', agent = 'curl/7.88.1' } = {}) {
  return `${ip} - ${user} [02/Jan/2030:03:04:05 +0000] "GET ${path} HTTP/1.1" ${status} 179 "${referrer}" "${agent}"`;
}

/** An access log entry with the fields that Caddy 2.6.2 wrote, in its order. `peer` replaces the address's fields. */
export function caddy(
  uri,
  status,
  { peer = { remote_ip: A, remote_port: '41686' }, headers = {}, challenge = 'Basic', user = '' } = {},
) {
  return JSON.stringify({
    level: status < 400 ? 'info' : 'error',
    ts: 1893553445.1174257,
    logger: 'http.log.access',
    msg: 'handled request',
    request: {
      ...peer,
      proto: 'HTTP/1.1',
      method: 'GET',
      host: 'example.com',
      uri,
      headers: { Accept: ['*/*'], ...headers },
    },
    user_id: user,
    duration: 0.000155695,
    size: 0,
    status,
    resp_headers: {
      Server: ['Caddy'],
      ...(status === 401 && { 'Www-Authenticate': [`${challenge} realm="restricted"`] }),
    },
  });
}

/** An entry of Traefik's JSON access log, with its keys sorted as Traefik 2 and 3 have them. */
export function traefik(path, status, { peer = `${A}:41686`, host = A, user = '-', more = {} } = {}) {
  return JSON.stringify({
    ClientAddr: peer,
    ClientHost: host,
    ClientPort: '41686',
    ClientUsername: user,
    DownstreamContentSize: 19,
    DownstreamStatus: status,
    Duration: 51730,
    OriginStatus: 0,
    RequestAddr: 'example.com',
    RequestHost: 'example.com',
    RequestMethod: 'GET',
    RequestPath: path,
    RequestPort: '-',
    RequestProtocol: 'HTTP/1.1',
    StartUTC: '2030-01-02T03:04:05.367248419Z',
    level: 'info',
    msg: '',
    ...more,
    time: '2030-01-02T03:04:05Z',
  });
}
