/**
 * A naive model of what administrators tell a fleet. It shares no code with the daemon. Each node knows a set of facts,
 * nodes that are up and in reach of each other pool theirs, and a firewall follows from what its node knows.
 *
 * A fact is a *ban* `{ kind: 'ssh' | 'web' | 'manual', origin, target, end, local }`, an *entry*, which is the same with
 * the kind `allow`, or a *lift* `{ kind: 'lift', by, of, local }`. A `local` one never leaves its node.
 */

/** Targets are IPv4 addresses, or networks of the form a.b.c.0/24. */
export const networkOf = (target) => target.replace(/\.[\d/]+$/, '.0/24');
export const isInside = (target, outer) => target === outer || networkOf(target) === outer;

export class CommandsModel {
  now = 0;

  /** `nodes` have `name`, `config`, `trustOf(name)`, `group` and `admin`. */
  constructor(nodes, tally) {
    this.nodes = nodes.map((node) => ({ ...node, up: true, side: 0, known: new Set() }));
    this.tally = tally;
  }

  /** The shared and local facts of these kinds that are live, not lifted, and from an origin that may say so. */
  standing(node, ...kinds) {
    const maySay = ({ kind, origin }) =>
      origin === node || kind === 'ssh' || kind === 'web' || node.trustOf(origin.name) === 'full';
    return [...node.known].filter(
      (fact) => kinds.includes(fact.kind) && fact.end > this.now && maySay(fact) && !this.#isLifted(node, fact),
    );
  }

  isAllowed(node, target) {
    return this.standing(node, 'allow').some((entry) => isInside(target, entry.target));
  }

  ownBan(node, kind, target) {
    return this.standing(node, kind).find((ban) => ban.origin === node && ban.target === target);
  }

  /** The bans that hold something on this node, whether or not they have a quorum. */
  held(node) {
    const isFlushedHere = (ban) => [...node.known].some(({ of, local }) => of === ban && local);
    return this.standing(node, 'ssh', 'web', 'manual').filter(
      (ban) => !this.isAllowed(node, ban.target) && !isFlushedHere(ban),
    );
  }

  /** The addresses and networks in its firewall. */
  blocked(node) {
    const { quorum, widen, web } = node.config;
    const held = this.held(node);
    const isInForce = (ban) => {
      const alike = held.filter(({ kind, target }) => kind === ban.kind && target === ban.target);
      const path = ban.kind === 'web' && !web ? 'followed' : ban.kind === 'manual' ? 'manual' : 'filter';
      if (ban.origin === node || new Set(alike.map(({ origin }) => origin.group)).size >= quorum) {
        if (ban.origin !== node) this.tally(`${path} ban of a peer${quorum > 1 ? ', by quorum' : ''}`);
        return true;
      }
      const isAdmins = ban.kind === 'manual' && ban.origin.admin;
      this.tally(isAdmins ? "admin's manual ban without a quorum" : `${path} ban held back by the quorum`);
      if (new Set(alike.map(({ origin }) => origin)).size >= quorum) this.tally('one token that counted as one node');
      return isAdmins;
    };
    const inForce = held.filter(isInForce);
    const crowded = (bans) => {
      const offenders = [...new Set(bans.filter(({ kind }) => kind === 'ssh').map(({ target }) => target))];
      const isCrowded = (network) => offenders.filter((target) => isInside(target, network)).length >= widen;
      return offenders.map(networkOf).filter((network) => isCrowded(network) && !this.isAllowed(node, network));
    };
    const widened = crowded(inForce);
    if (widened.length > 0) this.tally('widened network');
    else if (crowded(held).length > 0) this.tally('widening held back by the quorum');
    return [...new Set([...inForce.map(({ target }) => target), ...widened])].sort();
  }

  ban(node, kind, target, length, local = false) {
    if (this.isAllowed(node, target)) return this.tally('ban prevented by an entry');
    const earlier = this.ownBan(node, kind, target);
    if (earlier) earlier.end = Math.max(earlier.end, this.now + length);
    else node.known.add({ kind, origin: node, target, end: this.now + length, local });
    this.tally(`${earlier ? 'extended' : local ? 'local' : 'new'} ${kind === 'manual' ? 'manual' : 'filter'} ban`);
  }

  unban(node, target) {
    const isChosen = (ban) => isInside(ban.target, target);
    const held = this.held(node).filter(isChosen);
    this.#lift(node, this.standing(node, 'ssh', 'web', 'manual').filter(isChosen));
    for (const of of held) node.known.add({ kind: 'lift', by: node, of, local: true });
  }

  /** A new entry replaces those of the same target, except that one for good leaves others for good as they are. */
  allow(node, target, length, local) {
    const same = this.standing(node, 'allow').filter((entry) => entry.target === target && entry.local === local);
    const staying = same.filter(({ end }) => end === Infinity && length === Infinity);
    const earlier = same.filter((entry) => !staying.includes(entry));
    const covered = this.standing(node, 'ssh', 'web', 'manual').filter((ban) => isInside(ban.target, target));
    this.#lift(node, [...earlier, ...covered.filter((ban) => ban.local || !local)]);
    const isRepeat = staying.some(({ origin }) => origin === node);
    if (!isRepeat) node.known.add({ kind: 'allow', origin: node, target, end: this.now + length, local });
    if (covered.length > 0) this.tally(`ban ended by a ${local ? 'local' : 'shared'} entry`);
  }

  /** Returns whether anything was removed. */
  removeEntry(node, target) {
    const entries = () => this.standing(node, 'allow').filter((entry) => entry.target === target);
    const before = entries();
    this.#lift(node, before);
    return entries().length < before.length;
  }

  /**
   * Spreads the facts. An origin gives up its bans that a shared entry covers. If it hears of an entry together with its
   * end, either may come first, so `hasKept` asks the real node. That is the one thing that the model is told.
   */
  settle(hasKept) {
    const up = this.nodes.filter((node) => node.up);
    const before = new Map(up.map((node) => [node, new Set(node.known)]));
    this.#pool(up);
    for (const node of up) {
      const isNews = (fact) => !before.get(node).has(fact) || fact.end > this.settledAt;
      const isShared = ({ kind, origin, local }) =>
        kind === 'allow' && !local && (origin === node || node.trustOf(origin.name) === 'full');
      const standing = this.standing(node, 'allow');
      const passing = [...node.known].filter(
        (fact) => isShared(fact) && (!before.get(node).has(fact) || (isNews(fact) && !this.#isLifted(node, fact))),
      );
      for (const ban of this.standing(node, 'ssh', 'web', 'manual').filter(({ origin }) => origin === node)) {
        const covers = (entry) => isInside(ban.target, entry.target);
        const isSure = standing.filter(isShared).some(covers);
        if (!isSure && !(passing.some(covers) && !hasKept(ban))) continue;
        this.#lift(node, [ban]);
        this.tally(isSure ? 'ban given up for an entry from elsewhere' : 'ban given up for an entry that had ended');
      }
      for (const of of [...node.known].filter((fact) => fact.origin === node && this.#isLifted(node, fact))) {
        if (![...node.known].some((lift) => lift.of === of && lift.by === node && !lift.local)) this.#lift(node, [of]);
      }
    }
    this.#pool(up);
    this.settledAt = this.now;
  }

  #pool(up) {
    for (const to of up) {
      for (const from of up.filter(({ side }) => side === to.side)) {
        for (const fact of from.known) if (!fact.local && !fact.of?.local) to.known.add(fact);
      }
    }
  }

  /** A node that knows that it has `trust: own` lifts only what is its own. */
  #lift(node, facts) {
    for (const of of facts) {
      if (of.origin === node || node.trustOf(node.name) === 'full') node.known.add({ kind: 'lift', by: node, of });
    }
  }

  #isLifted(node, fact) {
    const counts = ({ by }) => by === fact.origin || node.trustOf(by.name) === 'full';
    return [...node.known].some((lift) => lift.of === fact && !lift.local && counts(lift));
  }
}
