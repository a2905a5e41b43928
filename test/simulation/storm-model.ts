/**
 * A naive model of one node, written from the cluster's rules. It shares no code with the daemon: it keeps lists, and
 * works everything out again after each event.
 *
 * A *version* is a ban as first made or as extended: `{ origin, id, ip, time, end, offence }`. A *pardon*
 * travels as a version with offence 0. A *lift* is `{ by, version }`. The model is told three things that only the run
 * can know: which versions and lifts have reached the node, when it has written to disk, and when it has read its
 * stored ban set. All else it predicts.
 */

export const sameBan = (a, b) => a.origin === b.origin && a.id === b.id;
export const sameVersion = (a, b) => sameBan(a, b) && a.end === b.end;
export const sameLift = (a, b) => a.by === b.by && sameVersion(a.version, b.version);

export const isPardon = (version) => version.offence === 0;

const versionOf = ({ origin, id, ip, time, end, offence }) => ({ origin, id, ip, time, end, offence });

/** `holds` has the bans that the node has acted on, ended ones too. `flushed` has those lifted here alone. */
const blankMemory = () => ({ holds: [], flushed: [], pardons: [], matches: [], offences: {} });

export class ModelNode {
  up = false;
  joined = false;
  versions = [];
  lifts = [];
  /** Versions of its own that it has yet to send. */
  unsent = [];
  /** The names whose lifts of others' bans count. */
  #lifters = [];
  #memory = blankMemory();
  #saved = blankMemory();
  /** The live set after the last event. */
  #known = [];
  /** The bans that were lifted after the last event. */
  #lifted = [];

  /** `made` lists every version that any node has made. `tally` counts what happens. */
  constructor(config, { clock, names, made, tally }) {
    Object.assign(this, { config, name: config.name, clock, names, made, tally });
  }

  get now() {
    return this.clock.now() + this.config.skew;
  }

  trustOf(name) {
    return this.config.trust[name] ?? 'full';
  }

  /** The live bans of the replicated set: of each, the last version, unless a lift that counts here covers it. */
  set() {
    return this.#lastVersions().filter((it) => it.end > this.now && this.#follows(it) && !this.isLifted(it));
  }

  /** A lift covers what its author had seen. An origin that has accepted one gives up the whole ban. */
  isLifted(version) {
    const covers = version.origin === this.name ? sameBan : sameVersion;
    const counts = ({ by }) => by === version.origin || this.#lifters.includes(by);
    return this.lifts.some((lift) => covers(lift.version, version) && counts(lift));
  }

  /** When the address is free here, or nothing if it is now. */
  bannedUntil(ip) {
    const holds = this.#live(ip);
    const inForceUpTo = (end) => {
      const origins = new Set(holds.filter((hold) => hold.end >= end).map((hold) => hold.origin));
      return origins.has(this.name) || origins.size >= this.config.quorum;
    };
    const ends = holds.map((hold) => hold.end).filter(inForceUpTo);
    if (holds.length > 0 && ends.length === 0) this.tally('ban held back by the quorum');
    return ends.length > 0 ? Math.max(...ends) : undefined;
  }

  /** What it holds against an address for the next time. */
  slate(ip) {
    const oldest = this.now - this.config.retryperiod;
    const matches = this.#memory.matches.filter((match) => match.ip === ip && match.time >= oldest).length;
    return { ip, matches, ...this.#lastOffence(ip) };
  }

  fail(ip, id) {
    const { ignore, duplicate, retry, length, escalate } = this.config;
    const { now } = this;
    const memory = this.#memory;
    const own = this.#live(ip).find((hold) => hold.local);
    if (ignore.includes(ip)) return;
    if (own && duplicate === 'ignore') return this.tally('duplicate ignored');
    memory.matches.push({ ip, time: now });
    if (this.slate(ip).matches < retry) return this.tally('match below retry');
    memory.matches = memory.matches.filter((match) => match.ip !== ip);
    const extending = own && duplicate === 'extend';
    const hold = extending ? own : { origin: this.name, id, ip, local: true, offence: this.#nextOffence(ip) };
    if (!extending) memory.holds.push(hold);
    hold.time = now;
    hold.end = now + (escalate ? Math.min(length * escalate.factor ** (hold.offence - 1), escalate.max) : length);
    hold.fleetEnd = Math.max(hold.fleetEnd ?? 0, hold.end);
    this.tally(extending ? 'extension' : own ? 'rerun' : hold.offence > 1 ? 'escalated ban' : 'ban');
    this.#noteOffence(hold);
    this.#publish(hold);
    this.update();
  }

  flush(ips, local) {
    const memory = this.#memory;
    for (const ip of local ? [] : ips) {
      const { until } = this.#lastOffence(ip);
      if (until > this.now) this.made.push({ origin: this.name, ip, time: this.now, end: until, offence: 0 });
    }
    for (const ban of local ? [] : this.set()) {
      if (!ips.includes(ban.ip) || (ban.origin !== this.name && this.trustOf(this.name) !== 'full')) continue;
      const seen = this.versions.filter((version) => sameBan(version, ban) && !this.isLifted(version));
      this.lifts.push(...seen.map((version) => ({ by: this.name, version })));
      this.tally('fleet lift');
      if (seen.length > 0) continue;
      this.unsent = this.unsent.filter((version) => !sameBan(version, ban));
      memory.holds = memory.holds.filter((hold) => !sameBan(hold, ban));
    }
    this.update();
    for (const ip of ips) {
      for (const hold of this.#live(ip)) {
        memory.holds.splice(memory.holds.indexOf(hold), 1);
        memory.flushed.push(hold);
        this.tally('local lift');
      }
      this.#wipeSlate(ip, true);
    }
  }

  /** What is on its disk now. A lift lasts as long as the version that it covers. */
  see(versions, lifts) {
    const isStored = (version) => versions.some((other) => sameVersion(other, version));
    const own = this.lifts.filter((lift) => lift.by === this.name && isStored(lift.version));
    this.versions = versions.filter((version, at) => versions.findIndex((other) => sameVersion(other, version)) === at);
    this.lifts = [...own, ...lifts.filter((lift) => !own.some((other) => sameLift(other, lift)))];
    this.unsent = this.unsent.filter((it) => !versions.some((other) => sameBan(other, it) && other.end >= it.end));
    this.#repeatLifts();
  }

  /** Draws the consequences of whatever has changed. */
  update() {
    this.#repeatLifts();
    if (!this.joined) return;
    const memory = this.#memory;
    const set = this.set();
    const gone = [...this.#known, ...memory.holds].filter(
      (ban) => ban.end > this.now && !set.some((other) => sameBan(ban, other)),
    );
    memory.holds = memory.holds.filter((hold) => !gone.includes(hold));
    for (const ban of gone) {
      if (!this.#follows(ban)) this.tally('ban ended with its trust');
      else if (this.versions.some((version) => sameBan(version, ban) && this.isLifted(version)))
        this.#wipeSlate(ban.ip, this.#isLiftedInFull(ban));
    }
    const lifted = this.#lastVersions().filter((version) => this.isLifted(version));
    for (const ban of lifted.filter((version) => version.end > this.now && this.#follows(version))) {
      if ([...this.#lifted, ...gone].some((other) => sameBan(ban, other))) continue;
      this.tally('ban that came with its lift');
      this.#wipeSlate(ban.ip, this.#isLiftedInFull(ban));
    }
    this.#lifted = lifted;
    for (const version of set) if (!this.config.ignore.includes(version.ip)) this.#follow(version);
    this.#known = set;
    for (const pardon of this.versions.filter((it) => isPardon(it) && it.end > this.now && this.#follows(it))) {
      if (memory.pardons.includes(pardon.id)) continue;
      memory.pardons.push(pardon.id);
      const { offence } = this.#lastOffence(pardon.ip);
      this.#wipeSlate(pardon.ip, false);
      if (this.#lastOffence(pardon.ip).offence < offence) this.tally('offence cleared by a pardon alone');
    }
  }

  /** A step back of the wall clock lengthens nothing. A step forward is time that has passed. */
  clockStepped(by) {
    if (by > 0) return;
    // A match that had expired stays so, even if nothing is saved between this step and a crash.
    const oldest = this.now - by - this.config.retryperiod;
    this.#saved.matches = this.#saved.matches.filter((match) => match.time >= oldest);
    const { holds, matches, offences } = this.#memory;
    for (const each of [...holds, ...matches]) each.time += by;
    for (const hold of holds) hold.end += by;
    this.made.push(...holds.filter((hold) => hold.local).map(versionOf));
    for (const offence of Object.values(offences)) offence.until += by;
  }

  save() {
    this.#saved = structuredClone(this.#memory);
  }

  start() {
    this.up = true;
    this.relist();
  }

  /** Its own bans that the set lacks are shared now. */
  join() {
    this.joined = true;
    this.#lifted = this.#lastVersions().filter((version) => this.isLifted(version));
    for (const hold of this.#memory.holds) if (hold.local && hold.end > this.now) this.#publish(hold);
    this.update();
  }

  crash() {
    if (JSON.stringify(this.#memory) !== JSON.stringify(this.#saved)) this.tally('crash that lost unsaved state');
    Object.assign(this, { up: false, joined: false, unsent: [] });
    this.#memory = structuredClone(this.#saved);
    this.#known = [];
  }

  /** Follows the config's list of peers. The lifts of a peer that is taken off it stay as they were. */
  relist() {
    const counts = (name) =>
      this.trustOf(name) === 'full' || (this.trustOf(name) === 'unlisted' && this.#lifters.includes(name));
    this.#lifters = this.names.filter(counts);
  }

  backup() {
    return structuredClone({ memory: this.#saved, versions: this.versions, lifts: this.lifts, lifters: this.#lifters });
  }

  /** Without a backup, the disk is empty. */
  replaceDisk(backup = { memory: blankMemory(), versions: [], lifts: [], lifters: [] }) {
    const { memory, versions, lifts, lifters } = structuredClone(backup);
    Object.assign(this, { versions, lifts });
    [this.#memory, this.#saved, this.#lifters] = [memory, structuredClone(memory), lifters];
  }

  #lastVersions() {
    const all = [...this.versions, ...this.unsent].filter((version) => !isPardon(version));
    return all.filter((version) => !all.some((other) => sameBan(other, version) && other.end > version.end));
  }

  #follows({ origin }) {
    return origin === this.name || ['full', 'own'].includes(this.trustOf(origin));
  }

  #live(ip) {
    return this.#memory.holds.filter((hold) => hold.ip === ip && hold.end > this.now);
  }

  #publish(hold) {
    const version = versionOf(hold);
    this.made.push(version);
    const superseded = [...this.versions, ...this.unsent].some(
      (other) => sameBan(other, version) && other.end >= hold.end,
    );
    if (this.joined && !superseded) this.unsent.push(version);
  }

  /** An origin that accepts a lift drops the ban's pending extension, and lifts every version itself. */
  #repeatLifts() {
    if (this.unsent.some((version) => this.isLifted(version))) this.tally('pending extension dropped by a lift');
    this.unsent = this.unsent.filter((version) => !this.isLifted(version));
    for (const version of this.versions) {
      const lift = { by: this.name, version };
      if (version.origin !== this.name || !this.isLifted(version)) continue;
      if (!this.lifts.some((other) => sameLift(other, lift))) this.lifts.push(lift);
    }
  }

  /** The receiver decides: a ban acts from now at the latest, and for no longer than this node would ban. */
  #follow(version) {
    const { now, config } = this;
    const { holds, flushed } = this.#memory;
    const lifted = flushed.find((ban) => sameBan(ban, version) && ban.fleetEnd >= now);
    if (lifted) {
      lifted.fleetEnd = Math.max(lifted.fleetEnd, version.end);
      return;
    }
    if (holds.some((hold) => sameBan(hold, version) && hold.fleetEnd >= version.end)) return;
    const time = Math.min(version.time, now);
    const end = time + Math.min(version.end - version.time, config.escalate?.max ?? config.length);
    if (version.time > now) this.tally('ban dated in the future');
    if (version.origin === this.name) this.tally('own ban recovered from the set');
    const hold = this.#live(version.ip).find((other) => sameBan(other, version));
    if (hold) Object.assign(hold, { time, end: Math.max(end, hold.end), fleetEnd: version.end });
    else holds.push({ ...version, time, end, fleetEnd: version.end, local: false });
    this.#noteOffence(hold ?? holds.at(-1));
  }

  #lastOffence(ip) {
    const known = this.#memory.offences[ip];
    return known?.until >= this.now ? known : { offence: 0, until: 0 };
  }

  /** One ban held by many nodes is one offence. */
  #nextOffence(ip) {
    const { offence } = this.#lastOffence(ip);
    return this.#live(ip).length > 0 ? Math.max(offence, 1) : offence + 1;
  }

  #noteOffence({ ip, offence, end }) {
    if (!this.config.escalate) return;
    const last = this.#lastOffence(ip);
    const until = Math.max(last.until, end + this.config.escalate.forget);
    this.#memory.offences[ip] = { offence: Math.max(last.offence, offence), until };
  }

  /** A peer that may lift only its own bans cannot clear this node's matches by doing so. */
  #isLiftedInFull(ban) {
    const lifts = this.lifts.filter(({ version }) => sameBan(version, ban));
    return lifts.some(({ by }) => by === this.name || this.#lifters.includes(by));
  }

  /** A lift clears the offence number, as far as no other ban carries it. */
  #wipeSlate(ip, matchesToo) {
    if (matchesToo) this.#memory.matches = this.#memory.matches.filter((match) => match.ip !== ip);
    delete this.#memory.offences[ip];
    for (const hold of this.#live(ip)) this.#noteOffence(hold);
  }
}
