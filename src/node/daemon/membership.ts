import { createReadStream } from 'node:fs';
import { hostname } from 'node:os';
import { readSecret } from '../cluster/secret-text.ts';
import { joinByTokenFile } from '../cluster/token-file.ts';
import type { MembershipAnswers, MembershipRequest } from '../control/membership-requests.ts';
import { prefixed } from '../log/logger.ts';
import { Membership } from '../service/membership.ts';
import { FleetSwitch, type FleetSwitchInit } from './fleet-switch.ts';
import { realNetwork } from './network-view.ts';
import type { Parts } from './parts.ts';

/** The daemon's side of tokens: the five commands, and `cluster.token_file`. It is loaded when one of them is used. */
export class DaemonMembership {
  readonly #parts: Parts;
  readonly #stopping: AbortSignal;
  readonly #membership: Membership;
  /** Set while `token_file` is looked after. */
  #tokenFile: AbortController | undefined;

  constructor(init: FleetSwitchInit & { stopping: AbortSignal }) {
    const { parts, stopping } = init;
    this.#parts = parts;
    this.#stopping = stopping;
    this.#membership = new Membership({
      daemon: parts,
      switching: new FleetSwitch(init),
      machine: { ...realNetwork, hostname },
      log: prefixed(parts.log, 'cluster'),
      stopping,
    });
    stopping.addEventListener('abort', () => this.#tokenFile?.abort());
  }

  async answer(request: MembershipRequest): Promise<MembershipAnswers[MembershipRequest['command']]> {
    const membership = this.#membership;
    switch (request.command) {
      case 'invite':
        return membership.invite(request);
      case 'invites':
        return membership.invites();
      case 'cancel-invite':
        return membership.cancel(request);
      case 'join':
        return membership.join(request);
      case 'remove':
        return membership.remove(request);
      case 'promote':
        return membership.promote(request);
      case 'leave':
        return this.#leave();
    }
  }

  /** `token_file` would bring the node straight back, so it rests until the next reload. */
  async #leave(): Promise<MembershipAnswers['leave']> {
    const watched = this.#tokenFile?.signal.aborted === false;
    this.#tokenFile?.abort();
    return this.#membership.leave().catch((error) => {
      if (watched) this.watchTokenFile();
      throw error;
    });
  }

  /** Call it after the start and after each reload. Returns at once. */
  watchTokenFile(): void {
    if (this.#stopping.aborted || this.#tokenFile?.signal.aborted === false) return;
    const parts = this.#parts;
    const watching = new AbortController();
    this.#tokenFile = watching;
    void joinByTokenFile(
      {
        clock: parts.clock,
        path: () => parts.config.cluster?.tokenFile,
        read: readToken,
        standing: async () => (await parts.fleet?.loaded())?.standing() ?? 'none',
        join: (token) => this.#membership.joinUnattended(token),
        report: (problem) => parts.fleet?.reportJoining(problem),
      },
      watching.signal,
    ).finally(() => watching.abort());
  }
}

async function readToken(path: string): Promise<string> {
  const text = await readSecret(createReadStream(path)).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ENOENT' ? new Error('there is no such file') : error;
  });
  if (text.trim() === '') throw new Error('the file is empty');
  return text;
}
