import { SELF_RULE } from '../../engine/match/ignores.ts';
import { limits } from '../limits.ts';

/**
 * Notices when most of a filter's matches come from one of this machine's own addresses or its gateway. The filter then
 * sees a proxy or a NAT in place of the clients, and can ban none of them.
 */
export class HiddenClients {
  #total = 0;
  readonly #protected = new Map<string, { rule: string; count: number }>();

  /** A line has matched with a value that can be banned. */
  matched(): void {
    if (++this.#total < limits.hiddenClients.memory) return;
    // Halving lets the warning go soon after the cause has been mended.
    this.#total /= 2;
    for (const each of this.#protected.values()) each.count /= 2;
  }

  /** What the config itself ignores is meant, and is left out. */
  ignored(exact: readonly string[], rule: string): void {
    if (!rule.startsWith(SELF_RULE)) return;
    const address = exact.find((value) => /^[\da-f]*[.:][\da-f.:]+$/.test(value)) ?? '';
    const known = this.#protected.get(address);
    if (known) known.count++;
    else if (this.#protected.size < limits.hiddenClients.addresses) this.#protected.set(address, { rule, count: 1 });
    this.matched();
  }

  warning(filter: string): string | undefined {
    for (const [address, { rule, count }] of this.#protected) {
      if (count < limits.hiddenClients.matches || count * 2 <= this.#total) continue;
      return (
        `${filter}: most matches come from ${address}, which is never banned (${rule}). A proxy or NAT probably hides ` +
        "the clients: put a proxy under proxies, or have the service log the client's own address. If it is only a monitor, put it under ignore"
      );
    }
    return undefined;
  }
}
