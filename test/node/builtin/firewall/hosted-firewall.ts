import { expect, onTestFinished } from 'vitest';
import { CHECK_INTERVAL_MS } from '../../../../src/node/builtin/firewall/limits.ts';
import { Netlink } from '../../../../src/node/builtin/firewall/netlink.ts';
import { OPENERS, openNetlinkSocket } from '../../../../src/node/builtin/firewall/netlink-socket.ts';
import { firewallPlugin } from '../../../../src/node/builtin/firewall/plugin.ts';
import { runTool } from '../../../../src/node/builtin/firewall/tool.ts';
import { FakeClock } from '../../../support/fake-clock.ts';
import { eventually } from '../../../support/reaction.ts';
import { recordingLog } from '../../../support/recording-log.ts';
import { driverOf } from './uses.ts';

/**
 * A plugin whose tools all run on one test host, where its socket is too. Its checks wait for `check`, unless it has
 * the real clock. It takes block lists only with `lists`. `calls` gathers the tools that it has run.
 */
export function hostedFirewall(
  kind,
  host,
  { realClock = false, wrapper = [], openers = OPENERS, socketHost = host, lists = false } = {},
) {
  const calls = [];
  const run = (argv, input) => {
    calls.push(argv[0]);
    return runTool([...host.prefix, ...wrapper, ...argv], input);
  };
  const open = () => openNetlinkSocket(openers.map((opener) => [...socketHost.prefix, ...wrapper, ...opener]));
  const clock = realClock ? undefined : new FakeClock();
  const log = recordingLog();
  const plugin = firewallPlugin(
    kind.dialect,
    new kind.Backend(run, new Netlink(open)),
    log,
    clock,
    lists ? kind.lists(run, () => new Netlink(open)) : undefined,
  );
  onTestFinished(() => plugin.stop());
  return {
    ...driverOf(plugin),
    plugin,
    log,
    calls,
    async check() {
      const timers = lists ? clock.pendingTimers : 1;
      clock.advance(CHECK_INTERVAL_MS);
      await eventually(() => expect(clock.pendingTimers).toBe(timers));
    },
    entries: async (set = 'bansv4') => ((await host.exec(kind.list(set))).match(/\d+(\.\d+){3}/g) ?? []).sort(),
  };
}
