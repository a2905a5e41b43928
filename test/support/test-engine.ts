import { Engine } from '../../src/engine/engine.ts';
import { Matcher } from '../../src/engine/match/matcher.ts';
import { describeKey } from '../../src/engine/summaries.ts';
import { FakeClock } from './fake-clock.ts';
import { filterRule, patterns } from './rules.ts';

/** The real engine on a fake clock, with a Map for a disk and lists for everything that it asks for. */
export class TestEngine {
  clock = new FakeClock();
  disk = new Map();
  steps = [];
  published = [];
  lifted = [];
  banChanges = [];
  wouldBans = [];
  sharedMatches = [];
  admins = new Set();
  /** The nodes that do not vote for themselves, each with its group. */
  groups = new Map();
  #ids = 0;
  #read = 0;

  constructor(rule = {}, ip = {}) {
    this.#start(rule, ip);
  }

  get filter() {
    return [...this.engine.filters.values()][0];
  }

  /** The actions since the last call, as `name value`. */
  ran() {
    const steps = this.steps.slice(this.#read);
    this.#read = this.steps.length;
    return steps.flatMap((step) => step.actions.map(({ name }) => [name, ...step.values].join(' ')));
  }

  /** Lets time pass, and returns the actions since the last look. */
  after(time) {
    this.clock.advance(time);
    return this.ran();
  }

  feed(...lines) {
    for (const line of lines) {
      for (const filter of this.engine.filters.values()) {
        const result = new Matcher(filter.rule.match, this.rules.patterns).matchLine(line);
        const now = this.engine.now();
        if (result.kind === 'match') filter.match(result.match, now, now);
      }
    }
    return this.ran();
  }

  /** A peer's ban of an address, made now. */
  event(ip, length, more = {}) {
    const time = more.time ?? this.clock.now();
    return {
      id: `peer${this.#ids++}`,
      filter: 'ssh.fail',
      values: { ip },
      time,
      end: time + length,
      offence: 1,
      ...more,
    };
  }

  hold(origin, event) {
    this.engine.hold(origin, event);
    return this.ran();
  }

  entry(key) {
    return describeKey(this.filter, key, this.engine.now());
  }

  save() {
    for (const change of this.engine.takeChanges()) {
      if (typeof change === 'number') this.disk.delete(change);
      else this.disk.set(change.serial, JSON.stringify(change));
    }
  }

  /** Crashes, stays down for a while, and starts again, perhaps with another config. */
  restart({ down = 0, rule = this.rule, ip = this.ip } = {}) {
    this.save();
    this.clock = new FakeClock(this.clock.now() + down);
    this.#start(rule, ip);
    return this.ran();
  }

  reload({ rule = this.rule, ip = this.ip, handOver = [] }) {
    this.#configure(rule, ip);
    this.engine.reconfigure(this.rules, new Set(handOver));
    return this.ran();
  }

  #configure(rule, ip) {
    Object.assign(this, { rule, ip, rules: { patterns: patterns(ip), filters: [rule].flat().map(filterRule) } });
  }

  #start(rule, ip) {
    this.#configure(rule, ip);
    this.engine = new Engine(this.rules, {
      clock: this.clock,
      self: 'me',
      newId: () => `own${this.#ids++}`,
      isAdmin: (node) => this.admins.has(node),
      voterOf: (node) => this.groups.get(node) ?? node,
      output: {
        run: (step) => this.steps.push(step),
        changed() {},
        publish: (ban) => this.published.push(ban),
        banChanged: (change) => this.banChanges.push(change),
        wouldBan: (change) => this.wouldBans.push(change),
        lift: (id) => this.lifted.push(id),
        shareMatch: (match) => this.sharedMatches.push(match),
      },
    });
    this.orphans = this.engine.restore([...this.disk.values()].map((text) => JSON.parse(text)));
  }
}
