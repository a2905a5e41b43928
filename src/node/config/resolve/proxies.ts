import { parseTarget } from '../../../engine/match/network.ts';
import { quote } from '../../log/escape.ts';
import type { Spot } from '../report.ts';

/** The widest networks that may be proxies, which are the widest private ones: 10.0.0.0/8 and fc00::/7. */
const WIDEST = { ipv4: 8, ipv6: 7 };

export function resolveProxies(written: readonly string[], parent: Spot): string[] {
  return written.map((entry, index) => {
    const target = entry.trim();
    const network = parseTarget(target);
    const spot = parent.at(index);
    if (!network) {
      spot.error(
        `${quote(entry)} is not an address or a network: write one to an item, as in 192.0.2.0/24. ` +
          'For a file or a URL, add a list with "as: proxy" under "lists"',
      );
    } else if (network.length < (network.base.length === 4 ? WIDEST.ipv4 : WIDEST.ipv6)) {
      spot.error(
        `${quote(entry)} is too wide: nobody in it could be banned, and all could name others. List only your proxies`,
      );
    }
    return target;
  });
}
