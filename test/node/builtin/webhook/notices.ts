export const NOW = Date.UTC(2030, 0, 1);

export function notice(changes = {}) {
  return {
    ...{ action: 'ssh.login.tell', filter: 'ssh.login', event: 'ban', values: { ip: '203.0.113.5' } },
    ...{ time: NOW, node: 'web1', origin: 'web1', length: 7_200_000, until: NOW + 7_200_000 },
    ...changes,
  };
}

export const batchOf = (...notices) => ({ notices, dropped: [] });
