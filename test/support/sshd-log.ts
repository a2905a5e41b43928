/** An sshd log in the shape of a real one: CRLF, noise, and no final newline. Address N fails N % 6 times. */
export function sshdLog(addresses = 24) {
  const lines = [];
  const ip = (host) => `203.0.113.${host}`;
  for (let round = 0; round < 5; round++) {
    for (let host = 1; host <= addresses; host++) {
      const prefix = `Mar  3 10:0${round}:${String(host).padStart(2, '0')} gate sshd[${1000 + lines.length}]:`;
      if (round < host % 6)
        lines.push(
          `${prefix} Failed password for ${host % 2 ? 'root' : 'invalid user test'} from ${ip(host)} port 4022 ssh2`,
        );
      lines.push(`${prefix} Received disconnect from ${ip(host)}: 11: Bye Bye [preauth]`);
    }
  }
  const offenders = Array.from({ length: addresses }, (_, index) => index + 1).filter((host) => host % 6 >= 3);
  return { text: lines.join('\r\n'), offenders: offenders.map(ip).sort() };
}

export const failedPassword = { regex: ['Failed password for .* from <ip> port'], retry: 3, retryperiod: '1h' };
