import { once } from 'node:events';
import { hostname } from 'node:os';
import { ask } from '../../control/client.ts';
import { sshEnvironment } from '../../init/administrator.ts';
import { thisMachine } from '../../init/machine.ts';
import { readAssets } from '../../web/assets.ts';
import { createCalls } from '../../web/calls.ts';
import { readListenAddress } from '../../web/listen-address.ts';
import { serveSite } from '../../web/server.ts';
import { tunnelCommand } from '../../web/tunnel.ts';
import { findLockOut } from '../lock-out.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { print, printData, remark } from '../output.ts';
import { account } from '../targets.ts';

export async function web(options: DaemonOptions & { listen: string }): Promise<void> {
  const listen = readListenAddress(options.listen);
  const socket = await socketOf(options);
  // A wrong socket, an old daemon or the lack of sudo is said here, and not on the far side of a tunnel.
  await ask(socket, { command: 'revision' });
  const who = { user: account(), hostname: hostname() };
  const { server, address, url } = await serveSite(listen, {
    // This code is bundled into dist/, beside that folder.
    assets: readAssets(new URL('web/', import.meta.url)),
    calls: createCalls({
      ...who,
      ask: (request) => ask(socket, request),
      cutOffBy: async (target) => (await findLockOut(socket, [{ target }]))?.client,
    }),
  });
  const interrupted = Promise.race(['SIGINT', 'SIGTERM', 'SIGHUP'].map((signal) => once(process, signal)));

  const session = sshEnvironment(thisMachine());
  const tunnel = tunnelCommand(address, { ...who, connection: session.SSH_CONNECTION });
  if (options.format !== 'table') await printData({ url, tunnel }, options.format);
  else print(url, '', 'To open it on your own computer, first run this there:', `  ${tunnel}`, '');
  remark('INFO', 'whoever has that URL can ban and allow. Press Ctrl-C to stop serving it');
  await interrupted;
  server.close();
}
