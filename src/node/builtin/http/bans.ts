import { quote } from '../../log/escape.ts';
import type { ActionUse, BanEnds, Trigger } from '../../plugin-api/api.ts';
import type { Banner, Hold, Holds } from './holds.ts';
import type { HttpAction } from './options.ts';
import { valueOfText } from './values.ts';

/** Turns the actions of one listener into holds on values, and the ends of those. */
export class Bans {
  /** The filters that add, by their name and pattern. */
  #banners = new Map<string, Banner>();
  /** Those of them that have an action which deletes. */
  #deleters = new Set<string>();
  /** Also for the actions of an earlier config, which may still be on their way. */
  readonly #actions = new WeakMap<ActionUse, HttpAction & { filter: string; liftsAll: boolean }>();
  /** Set from `keep` to `settle`: the holds that have been released meanwhile, and their values. */
  #released: Map<Hold, string> | undefined;
  #bannersDropped = false;

  constructor(private readonly holds: Holds) {}

  get keeping(): boolean {
    return this.#released !== undefined;
  }

  configure(actions: ReadonlyMap<ActionUse, HttpAction>, ends: BanEnds): void {
    const all = [...actions].map(([use, action]) => ({
      use,
      ...action,
      filter: `${use.stream}.${use.filter} <${action.pattern}>`,
    }));
    const banners = new Map<string, Banner>();
    for (const { use, pattern, filter } of all.filter(({ adds }) => adds)) {
      const unban = all.find((other) => other.filter === filter && !other.adds)?.use;
      const banner = {
        scenario: `${use.stream}.${use.filter}`,
        protects: !use.unprotected?.includes(pattern),
        endOf: (value: string, time: number) =>
          unban ? (ends(unban, value) ?? time + unban.after) : Number.POSITIVE_INFINITY,
      };
      banners.set(filter, Object.assign(this.#banners.get(filter) ?? {}, banner));
    }
    // A filter that only deletes removes a value whoever holds it.
    for (const { use, ...action } of all) this.#actions.set(use, { ...action, liftsAll: !banners.has(action.filter) });
    this.#bannersDropped ||= [...this.#banners.keys()].some((filter) => !banners.has(filter));
    this.#banners = banners;
    this.#deleters = new Set(all.filter(({ adds }) => !adds).map(({ filter }) => filter));
  }

  /** Does nothing for an action of another listener. */
  act(use: ActionUse, { id, time, values }: Trigger): void {
    const action = this.#actions.get(use);
    if (!action) return;
    const text = values[action.pattern] ?? '';
    const value = valueOfText(text);
    if (!value) throw new Error(`<${action.pattern}> is ${quote(text)}, not an address or network that can be banned`);
    const banner = this.#banners.get(action.filter);
    if (!action.adds) this.#release(value, (hold) => action.liftsAll || hold.id === id);
    else if (banner) {
      // Holds that no action will ever end would pile up, so such a filter keeps only its latest.
      const endless = !this.#deleters.has(action.filter);
      this.holds.add(value, { id, banner, time }, (other) => other.id === id || (endless && other.banner === banner));
    }
  }

  /** From now on a ban may be undone that is about to be made again, so none goes until `settle`. */
  keep(): void {
    this.#released ??= new Map();
  }

  settle(): void {
    for (const [released, value] of this.#released ?? []) this.holds.release(value, (hold) => hold === released);
    this.#released = undefined;
    if (!this.#bannersDropped) return;
    this.#bannersDropped = false;
    const current = new Set(this.#banners.values());
    for (const value of this.holds.values()) this.holds.release(value, ({ banner }) => !current.has(banner));
  }

  #release(value: string, chosen: (hold: Hold) => boolean): void {
    if (!this.#released) this.holds.release(value, chosen);
    else for (const hold of this.holds.of(value).filter(chosen)) this.#released.set(hold, value);
  }
}
