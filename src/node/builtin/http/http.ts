import { type Clock, systemClock } from '../../clock.ts';
import type { AddressRanges, BanEnds, Plugin, PluginFactory, PluginHost, Uses } from '../../plugin-api/api.ts';
import { refuseProblems } from '../../plugin-api/options.ts';
import { NO_RANGES } from '../../plugin-api/ranges.ts';
import { Listener, settingsOf } from './listener.ts';
import { readListeners } from './options.ts';
import { valueOfText } from './values.ts';

/** The `http` firewall: it blocks nothing itself, and tells proxies and bouncers whom to block. */
export function httpPlugin(host: PluginHost, clock: Clock = systemClock): Plugin {
  let listeners = new Map<string, Listener>();
  /** Those that a reload has dropped. They answer until the new config's bans are in force, wherever that is. */
  let leaving: Listener[] = [];
  const lists = new Map<string, AddressRanges>();
  let passing: readonly AddressRanges[] = [];
  let proxies = NO_RANGES;
  let ends: BanEnds = () => undefined;
  let serving = false;
  let keeping = false;

  function tellListeners(): void {
    for (const { blocked, check, config } of listeners.values()) {
      blocked.configure(new Map(config.withLists ? lists : []), passing);
      check.proxies = proxies;
    }
  }

  /** If a file or an address cannot be used at a reload, the old listeners stay as they were. */
  async function start(uses: Uses): Promise<void> {
    const { listeners: configs, problems } = readListeners(uses);
    refuseProblems(problems);
    const known = new Map([...leaving, ...listeners.values()].map((listener) => [listener.config.listen, listener]));
    const wanted = [...configs.values()].map((config) => {
      const settings = settingsOf(config, host);
      return { settings, listener: known.get(config.listen) ?? new Listener(settings, host, clock) };
    });
    const added = wanted.map(({ listener }) => listener).filter(({ config }) => !known.has(config.listen));
    const dropped = [...known.values()].filter(({ config }) => !configs.has(config.listen));
    try {
      for (const listener of added) {
        // A port that moves from one of our addresses to another is free only once the old listener has gone.
        const inherits = dropped.some((old) => portOf(old) === portOf(listener));
        await (serving && !inherits ? listener.listen() : listener.keepListening());
      }
    } catch (error) {
      for (const listener of added) listener.close();
      throw error;
    }
    for (const { settings, listener } of wanted) {
      listener.configure(settings);
      listener.bans.configure(settings.config.actions, (unban, value) => ends(unban, value));
      if (keeping) listener.bans.keep();
    }
    leaving = dropped;
    listeners = new Map(wanted.map(({ listener }) => [listener.config.listen, listener]));
    tellListeners();
  }

  const each = <Result>(ask: (listener: Listener) => Result): Result[] => [...listeners.values()].map(ask);
  return {
    actions: { http: (use, trigger) => void each(({ bans }) => bans.act(use, trigger)) },
    check: (uses) => readListeners(uses).problems,
    start,
    blockList(name, ranges) {
      if (ranges) lists.set(name, ranges);
      else lists.delete(name);
      tellListeners();
    },
    letThrough(all) {
      passing = all;
      tellListeners();
    },
    proxies(ranges) {
      proxies = ranges;
      tellListeners();
    },
    banEnds(lookUp) {
      ends = lookUp;
    },
    extended(texts) {
      for (const value of texts.flatMap((text) => valueOfText(text) ?? [])) each(({ blocked }) => blocked.touch(value));
    },
    keepBans() {
      keeping = true;
      each(({ bans }) => bans.keep());
    },
    async bansRestored() {
      [serving, keeping] = [true, false];
      for (const listener of leaving.splice(0)) listener.close();
      await Promise.all(each((listener) => listener.bansRestored()));
    },
    stop() {
      for (const listener of [...leaving, ...listeners.values()]) listener.close();
    },
    problems: () => each((listener) => listener.problems()).flat(),
    warnings: () => each((listener) => listener.warnings()).flat(),
  };
}

function portOf({ config: { endpoint } }: Listener): number | string {
  return 'port' in endpoint ? endpoint.port : endpoint.path;
}

const http: PluginFactory = (host) => httpPlugin(host);
export default http;
