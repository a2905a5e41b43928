import { expect, test } from 'vitest';
import { builtIns } from '../../../../src/node/builtin/built-ins.ts';
import { readOptions } from '../../../../src/node/builtin/webhook/options.ts';
import { Plugins } from '../../../../src/node/plugins/plugins.ts';
import { recordingLog } from '../../../support/recording-log.ts';
import { load } from '../../config/samples.ts';

const URL = 'https://hunter2.example/hunter2';

async function checked(options, more = '') {
  const loaded = await load(`
firewall: nftables
streams:
  ssh:
    cmd: [cat]
    filters:
      fail:
        regex: ['fail <ip>']
        ban: 1h
        actions:
          tell:
            type: webhook
            options: ${options}
            ${more}
`);
  await new Plugins(builtIns, recordingLog()).check(loaded);
  return loaded;
}

const actionsOf = ({ config }) => config.streams[0].filters[0].actions;

test('beside a ban, a webhook is a oneshot of the origin unless it says otherwise, also as printed', async () => {
  for (const [more, oneshot, scope] of [
    ['', true, 'local'],
    ['oneshot: false', false, 'all'],
    ['scope: all', true, 'all'],
  ]) {
    const loaded = await checked(`{ url: ${URL} }`, more);
    for (const each of [loaded, await load(JSON.stringify(loaded.merged))]) {
      expect(actionsOf(each)).toMatchObject([{ name: 'tell', oneshot, scope }, { name: 'ban' }, { name: 'unban' }]);
    }
  }
});

test('the printed config has neither the URL nor the values of headers', async () => {
  const { merged } = await checked(`{ url: ${URL}, text: hello, headers: { X-Key: hunter2, Priority: 4 } }`);
  expect(merged.streams.ssh.filters.fail.actions.tell.options).toEqual({
    ...{ url: 'https://(redacted)', text: 'hello' },
    headers: { 'X-Key': '(redacted)', Priority: '(redacted)' },
  });
});

test.each([
  ['{}', 'needs the option url'],
  [URL, 'options'],
  [`{ url:${URL} }`, 'name: value'],
  [`{ url: ${URL},hunter2 }`, 'name: value'],
  [`{ url: [${URL}] }`, 'url must be text'],
  ['{ url: hunter2.example/x }', 'must start with https://'],
  [`{ url: ${URL}, header: { X: hunter2 } }`, 'did you mean headers'],
  [`{ url: ${URL}, format: teams }`, 'one of json, slack, discord, ntfy'],
  ['{ url: https://hunter2.example, format: ntfy }', 'must end in the topic'],
  [`{ url: ${URL}, text: ' ' }`, 'blank'],
  [`{ url: ${URL}, headers: 'X: hunter2' }`, 'must be a mapping'],
  [`{ url: ${URL}, headers: { X: a,hunter2 } }`, 'is text'],
  [`{ url: ${URL}, headers: { X hunter2: a } }`, 'no name of a header'],
  [`{ url: ${URL}, headers: { X: "hunter2\\n" } }`, 'one line of ASCII'],
  [`{ url: ${URL}, headers: { X: a,hunter2,hunter2 } }`, ''],
  [`{ url: ${URL}, headers: { X: *hunter2 } }`, ''],
  [`{ url: ${URL}, headers: { X: “hunter2” } }`, 'one line of ASCII'],
])('the options %s are refused with their place, and no secret', async (options, cause) => {
  const { message } = await checked(options).catch((error) => error);
  expect(message).toMatch(/:1\d: /);
  expect(message).toContain(cause);
  expect(message).not.toContain('hunter2');
});

test.each([
  ['https://hooks.slack.com/services/x', 'slack'],
  ['https://discord.com/api/webhooks/1/x', 'discord'],
  ['https://ntfy.sh/x', 'ntfy'],
  ['https://notdiscord.com/x', 'json'],
])('the format of %s is %s by default', (url, format) => {
  expect(readOptions({ type: 'webhook', options: { url } }).destination.format).toBe(format);
});
