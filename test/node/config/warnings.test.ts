import { expect, test } from 'vitest';
import { ban, containing, fleet, ids, lines, load, sample, unban } from './samples.ts';

const warningsOf = async (change) => lines((await load(sample(change))).warnings);
const clustered = (filter) => ({ top: { cluster: fleet }, filter });
const withUser = (...cmd) => ({ filter: { regex: ['<user> from <ip>'] }, action: { cmd } });

test.each([
  ['tail -f -n0 log', 'stays on the old file'],
  ['tail -F log', 'tail prints old lines'],
  ['/usr/bin/tail --follow log', 'tail prints old lines', 'stays on the old file'],
  ['sudo tail -n +1 -F log', 'tail prints old lines'],
  ['tail log', 'does not follow'],
  ['tail -Fn0 /var/log/*.log', 'no shell expands'],
  ['tail -Fn0 log | grep x', '"|" is passed as plain text'],
  ['journalctl -fu ssh', 'journalctl prints old lines'],
  ['journalctl -ufoo', 'does not follow'],
  ['docker logs -f web', 'docker logs prints old lines'],
  ['kubectl logs web', 'does not follow'],
  ['tail -Fn0 log'],
  ['tail -n 0 -F log'],
  ['tail --follow=name --lines=0 log'],
  ['journalctl -fn0 -u ssh'],
  ['journalctl --follow --lines 0'],
  ['journalctl -f --since now'],
  ['journalctl -f --cursor-file=/run/c'],
  ['docker compose logs -f --tail 0 web'],
  ['kubectl -n prod logs -f --tail=0 web'],
  ['docker events'],
  ['ssh web.example tail -Fn0 /var/log/*.log | grep x'],
])('the stream command %s', async (command, ...expected) => {
  const warnings = await warningsOf({ stream: { cmd: command.split(' ') } });
  expect(warnings).toHaveLength(expected.length);
  expect(warnings).toEqual(expect.arrayContaining(containing(...expected)));
});

test.each([
  [{ stream: { cmd: ['sh', '-c', 'tail -fn0 log | grep -F x'] } }, 'stays on the old file'],
  [{ stream: { cmd: [' journalctl', '-f'] } }, 'holds a space'],
  [{ stream: { eof: { behavior: 'restart', afer: '1s' } } }, 'did you mean "after"?'],
  [{ stream: { eof: { behavior: 'exit', retry: 1 } } }, 'no effect'],
  [{ top: { start: [['nft flush ruleset']] } }, 'holds a space'],
  [{ top: { cluster: {} } }, 'has no "peers"'],
  [{ top: { plugins: { m: { path: '/m.js', systemd: true } } } }, 'no sandbox'],
  [{ top: { plugins: { file: { path: '/m.js' } } } }, 'not loaded'],
  [{ filter: { cluster: { lifetime: '1d' } } }, '"lifetime" is for a filter with no delayed action'],
  [{ pattern: { ignore: [] } }, 'ignores nothing'],
  [{ filter: { regex: ['from <ip> as <usr>'] } }, '<usr>'],
  [{ filter: { regex: ['\bfrom <ip>'] } }, 'backspace'],
  [{ filter: { regex: ['from\u00a0<ip>'] } }, 'no-break space'],
  [{ filter: { regex: ['from <ip>\n'] } }, 'line break'],
  [{ filter: { regex: ['‘from <ip>’'] } }, 'typographic quotes'],
  [{ filter: { retry: 2, retryperiod: '0s' } }, 'forgotten'],
  [
    { filter: { regex: undefined, type: 'struct', options: { fields: { a: '<ip>', b: { equal: 1 } } } } },
    'did you mean "equals"?',
  ],
  [{ action: { cmd: ['block', '<IP>'] } }, '<IP> is no pattern, so it is passed as it stands: did you mean <ip>?'],
  [{ action: { cmd: ['block', '<user>'] } }, 'does not capture <user>'],
  [{ action: { env: { A: '<ip>' } } }, 'not substituted'],
  [{ action: { cmd: undefined, type: 'ipset', pass_env: ['HOME'] } }, 'no effect'],
  [withUser('sh', '-c', 'echo <user>'), 'shell script'],
  [withUser('sudo', '/bin/bash', '-o', 'pipefail', '-ec', 'echo <user>'), 'shell script'],
  [withUser('<user>'), 'choose the program'],
  [{ filter: { cluster: false }, action: { scope: 'remote' } }, 'never runs'],
  [{ filter: { cluster: { share: true }, actions: { ban } } }, 'its bans have no end'],
  [clustered({ actions: { ban } }), 'its bans have no end'],
  [clustered({ cluster: { share: true }, regex: ['x'], actions: { a: { cmd: ['a'] } } }), 'captures no pattern'],
  [clustered({ cluster: { shared_count: true } }), 'without "retry"'],
  [clustered({ cluster: { quorum: 3 } }), 'is never met'],
  [clustered({ cluster: { accept: ['ssh.fial'] } }), 'did you mean "ssh.fail"?'],
  [clustered({ cluster: { accept: ['ssh'] } }), 'matches no filter'],
  [
    {
      top: { cluster: { peers: { ...fleet.peers, c: { id: ids[2], trust: 'listen' } } } },
      filter: { cluster: { quorum: 3 } },
    },
    'lists 2 that may ban',
  ],
])('warns of %j', async (change, message) => {
  expect(await warningsOf(change)).toEqual(containing(message));
});

test('warns of <ip> in a character class', async () => {
  const filter = { regex: ['from [<ip>]'], actions: { a: { cmd: ['a'] } } };
  expect(await warningsOf({ filter })).toEqual(containing('<ip>'));
});

test("warns of accepting bans that lack one of the filter's patterns", async () => {
  const fail = { regex: ['<user> <ip>'], actions: { unban }, cluster: { accept: ['ssh.scan'] } };
  const stream = { filters: { fail, scan: { regex: ['<ip>'], actions: { unban } } } };
  expect(await warningsOf({ top: { cluster: fleet }, stream })).toEqual(containing('no value for <user>'));
});

test.each([
  { stream: { cmd: ['tail', 'log'], eof: { behavior: 'exit' } } },
  { stream: { cmd: ['sh', '-c', 'tail -Fn0 /var/log/*.log | tail -n1'] } },
  { stream: { cmd: ['/opt/My Tools/follow'] } },
  { pattern: { ignore: [], ignorecidr: ['127.0.0.0/8'] } },
  { action: { cmd: ['sh', '-c', 'echo <ip> >> banned'] } },
  { action: { cmd: ['notify', '<b><ip></b><br>', 'Admin <root@example.org>'] } },
  withUser('sh', '-c', 'echo "$1"', 'sh', '<user>'),
  withUser('sh', '/opt/script', '<user>'),
  { filter: { cluster: { quorum: 5, accept: ['web.probe'] } }, action: { scope: 'remote' } },
  clustered({ cluster: { quorum: 2, accept: ['ssh.fail', 'ssh.fail2', 'mail.auth', 'web.*'] } }),
  clustered({ actions: { mail: { ...ban, oneshot: true } } }),
  clustered({ actions: { ban }, cluster: false }),
  clustered({ actions: { ban }, cluster: { share: false } }),
])('has nothing to say of %j', async (change) => {
  expect(await warningsOf(change)).toEqual([]);
});
