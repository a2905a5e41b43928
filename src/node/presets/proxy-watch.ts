import type { Address } from '../../engine/match/address.ts';
import { Line } from '../../engine/match/line.ts';
import type { Matcher } from '../../engine/match/matcher.ts';
import { isInternal, overlap, parseTarget } from '../../engine/match/network.ts';
import type { Match } from '../../engine/match/results.ts';
import type { FilterRule } from '../../engine/rules.ts';
import { limits as allLimits } from '../limits.ts';
import { hopOf } from '../plugin-api/forwarded-for.ts';
import { forwardedFor, isProxy } from './forwarded-for.ts';
import { presets as shipped } from './presets.ts';

/** They only ever give a warning. The default formats of nginx and Apache hold no other sign of a proxy. */
const CLOUDFLARE =
  '103.21.244.0/22 103.22.200.0/22 103.31.4.0/22 104.16.0.0/13 104.24.0.0/14 108.162.192.0/18 131.0.72.0/22 ' +
  '141.101.64.0/18 162.158.0.0/15 172.64.0.0/13 173.245.48.0/20 188.114.96.0/20 190.93.240.0/20 197.234.240.0/22 ' +
  '198.41.128.0/17 2400:cb00::/32 2405:8100::/32 2405:b500::/32 2606:4700::/32 2803:f800::/32 2a06:98c0::/29 ' +
  '2c0f:f248::/32';

const limits = allLimits.proxyWarnings;

/** Notices when a filter bans what looks like a proxy, and when the lines of a known proxy name no client. */
export class ProxyWatch {
  #unnamed: { proxy: string; count: number; time: number; named: number } | undefined;
  /** For each of the latest bans: what about it looks like a proxy, or an empty text. */
  #signs: string[] = [];
  #signTime = 0;
  #minute = { start: 0, bans: 0 };
  readonly #isWeb: boolean;

  constructor(
    private readonly rule: Pick<FilterRule, 'name' | 'harmless' | 'dryRun'>,
    private readonly matcher: Matcher,
  ) {
    this.#isWeb = matcher.origins.some(({ isRequest, preset }) => isRequest || shipped[preset]?.isWeb);
  }

  /** A line would have counted, had its value not been ignored. */
  ignored(exact: readonly string[], now: number): void {
    const { ip, patterns, presets, clientsBehindProxies: named } = this.matcher;
    // A login to sshd or to a mail server from a proxy's address is that machine's own.
    if (!ip?.proxies || (presets.length > 0 && !this.#isWeb)) return;
    const proxy = exact[patterns.indexOf('ip')] ?? '';
    const address = hopOf(proxy);
    if (!address || !isProxy(address, ip.proxies)) return;
    const earlier = this.#unnamed?.named === named ? this.#unnamed : undefined;
    this.#unnamed = { proxy: earlier?.proxy ?? proxy, count: (earlier?.count ?? 0) + 1, time: now, named };
  }

  /** A match has triggered the filter. */
  triggered(match: Match, line: () => string, now: number): void {
    const { rule, matcher } = this;
    if (!matcher.ip || rule.harmless || rule.dryRun || (matcher.presets.length > 0 && !this.#isWeb)) return;
    if (Math.abs(now - this.#minute.start) > 60_000) this.#minute = { start: now, bans: 0 };
    if (++this.#minute.bans > limits.bans) return;
    const banned = match.exact[matcher.patterns.indexOf('ip')] ?? '';
    const address = hopOf(banned);
    const sign = address && this.#signOf(address, match.regex, line);
    this.#signs = [...this.#signs, sign ? `${banned} was banned, and looks like a proxy: ${sign}` : ''].slice(
      -limits.bans,
    );
    if (sign) this.#signTime = now;
  }

  warning(now: number): string | undefined {
    const { rule, matcher } = this;
    const unnamed = this.#unnamed?.named === matcher.clientsBehindProxies ? this.#unnamed : undefined;
    if (unnamed && unnamed.count >= limits.unnamed && now - unnamed.time < limits.memory) {
      const advice = matcher.origins.some(({ isRequest }) => isRequest)
        ? 'Log X-Forwarded-For after the user agent, as the "main" format of nginx does, or have'
        : 'Have';
      return (
        `${rule.name}: lines from the proxy ${unnamed.proxy} name no client, so nobody is banned for them. ` +
        `${advice} the server log the client's address in the proxy's place`
      );
    }
    if (now - this.#signTime >= limits.memory) return undefined;
    // Any client can send the header, but behind a proxy all do.
    const signs = this.#signs.filter((sign) => sign !== '');
    if (2 * signs.length <= this.#signs.length) return undefined;
    return `${rule.name}: ${signs[0]}. If it is yours, all its visitors are shut out: put it under "proxies"`;
  }

  #signOf(address: Address, regex: number, line: () => string): string | undefined {
    const holds = (text: string): boolean => {
      const network = parseTarget(text);
      return network !== undefined && overlap(network, { base: address, length: 128 });
    };
    if (CLOUDFLARE.split(' ').some(holds)) return 'it belongs to Cloudflare';
    const last = hopOf(this.#headerOf(regex, line)?.split(',').at(-1) ?? '');
    // Scanners claim to come from loopback or a private network, in the hope of being trusted.
    if (last && !isInternal(last) && !this.#isSameOrProxy(last, address)) return 'it forwards for other addresses';
    return this.#isWeb && isInternal(address) ? 'it is a private address' : undefined;
  }

  #isSameOrProxy(hop: Address, address: Address): boolean {
    const proxies = this.matcher.ip?.proxies;
    return hop.join() === address.join() || (proxies !== undefined && isProxy(hop, proxies));
  }

  #headerOf(regex: number, line: () => string): string | undefined {
    const origin = this.matcher.origins[regex];
    if (!origin?.isRequest) return undefined;
    const bytes = Buffer.from(line());
    const frame = this.matcher.framings?.reader().read(new Line().moveTo(bytes, 0, bytes.length));
    const start = frame?.messageStart(origin) ?? -1;
    return frame && start >= 0 ? forwardedFor(frame, start) : undefined;
  }
}
