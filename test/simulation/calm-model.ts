/**
 * A naive model of a whole fleet in which news takes no time and is never lost, except across a partition. Only an
 * extension waits, as the protocol says. The model is told nothing about the run: counting, quorum, escalation and
 * mails all follow from the script.
 */
export class CalmModel {
  now = 0;
  /** Each is `{ origin, ip, end, offence, mailed }`. */
  #bans = [];
  #nodes;
  #tally;

  constructor(configs, tally) {
    this.#tally = tally;
    // `ends` has the end that the node knows for each ban that it has heard of.
    this.#nodes = configs.map((config) => ({ config, side: 0, matches: [], offences: {}, ends: new Map(), mails: 0 }));
  }

  get partitioned() {
    return this.#nodes.some((node) => node.side !== 0);
  }

  mailsOn(index) {
    return this.#nodes[index].mails;
  }

  /** When the address is free on a node, or nothing if it is now. */
  bannedUntil(index, ip) {
    const node = this.#nodes[index];
    const until = this.#inForceUntil(node, ip);
    if (!until && this.#held(node, ip).length > 0) this.#tally('ban held back by the quorum');
    if (until && node.config.quorum > 1 && !this.#ownBan(node, ip)) this.#tally('ban followed by quorum');
    return until;
  }

  endsWithin(time) {
    return this.#bans.some(({ end }) => end > this.now && end <= this.now + time);
  }

  fail(index, ip) {
    const source = this.#nodes[index];
    const counts = (node) => !(node.config.duplicate === 'ignore' && this.#ownBan(node, ip));
    if (!counts(source)) return;
    const hearers = source.config.sharedCount ? this.#sideOf(source).filter(counts) : [source];
    for (const node of hearers) node.matches.push({ by: source, ip, time: this.now });
    const triggered = hearers.filter((node) => this.#hasEnough(node, ip));
    // They decide at the same moment, before any has heard of another's ban.
    const news = triggered.map((node) => this.#trigger(node, ip, node === source));
    for (const { ban } of news) this.#hear(ban.origin, ban);
    for (const { ban, sent } of news.sort((a, b) => a.sent - b.sent)) {
      this.now = sent;
      for (const node of this.#sideOf(ban.origin)) this.#hear(node, ban);
    }
  }

  /** For a fleet that is not partitioned. Nothing travels unless there is a ban to lift or an offence to clear. */
  flush(index, ip) {
    const lifted = this.#bans.filter((ban) => ban.ip === ip && ban.end > this.now);
    this.#bans = this.#bans.filter((ban) => !lifted.includes(ban));
    if (lifted.length === 0 && this.#nodes[index].offences[ip]?.until > this.now) {
      this.#tally('offence cleared after its ban');
      for (const node of this.#nodes) delete node.offences[ip];
    }
    for (const node of lifted.length > 0 ? this.#nodes : [this.#nodes[index]]) {
      if (node.offences[ip]?.until >= this.now) this.#tally('offence cleared by a flush');
      node.matches = node.matches.filter((match) => match.ip !== ip);
      delete node.offences[ip];
    }
  }

  partition(indices) {
    for (const index of indices) this.#nodes[index].side = 1;
  }

  /** Live bans are caught up on. Matches are not. */
  heal() {
    for (const node of this.#nodes) node.side = 0;
    for (const node of this.#nodes) for (const ban of this.#bans) if (ban.end > this.now) this.#hear(node, ban);
  }

  #sideOf({ side }) {
    return this.#nodes.filter((node) => node.side === side);
  }

  #held(node, ip) {
    return this.#bans.filter((ban) => ban.ip === ip && node.ends.get(ban) > this.now);
  }

  #ownBan(node, ip) {
    return this.#held(node, ip).find((ban) => ban.origin === node);
  }

  #inForceUntil(node, ip) {
    const held = this.#held(node, ip);
    const ends = held
      .map((ban) => node.ends.get(ban))
      .filter((end) => {
        const origins = new Set(held.filter((ban) => node.ends.get(ban) >= end).map((ban) => ban.origin));
        return origins.has(node) || origins.size >= node.config.quorum;
      });
    return ends.length > 0 ? Math.max(...ends) : undefined;
  }

  #matches(node, ip) {
    const all = node.matches.filter((match) => match.ip === ip && match.time >= this.now - node.config.retryperiod);
    return { all, own: all.filter((match) => match.by === node) };
  }

  /** Others' matches count only beside one of its own, and only once `quorum` different nodes have matched. */
  #hasEnough(node, ip) {
    const { retry, quorum } = node.config;
    const { all, own } = this.#matches(node, ip);
    if (own.length >= retry) return true;
    if (own.length === 0 || all.length < retry) return false;
    const enough = new Set(all.map((match) => match.by)).size >= quorum;
    this.#tally(enough ? 'trigger by shared count' : 'shared count held back by the quorum');
    if (enough && this.partitioned) this.#tally('shared count on one side of a partition');
    return enough;
  }

  #trigger(node, ip, hasNewestMatch) {
    const { duplicate, length, escalate, retry } = node.config;
    const alone = this.#matches(node, ip).own.length >= retry;
    node.matches = node.matches.filter((match) => match.ip !== ip);
    const extended = duplicate === 'extend' && this.#ownBan(node, ip);
    const ban = extended || { origin: node, ip, offence: this.#nextOffence(node, ip), mailed: false };
    if (!extended) this.#bans.push(ban);
    const sent = this.now + (extended ? Math.min(1000, (ban.end - this.now) / 2) : 0);
    const stretched = escalate ? length * escalate.factor ** (ban.offence - 1) : length;
    if (stretched > escalate?.max) this.#tally('ban cut to the maximum');
    ban.end = this.now + Math.min(stretched, escalate?.max ?? length);
    // The fleet's count mails once for a ban, from the node with the newest match.
    if (!ban.mailed && (alone || (hasNewestMatch && !extended))) {
      ban.mailed = true;
      node.mails++;
    }
    return { ban, sent };
  }

  /** One ban held by many nodes is one offence. */
  #nextOffence(node, ip) {
    const known = node.offences[ip];
    const last = known?.until >= this.now ? known.offence : 0;
    if (this.#held(node, ip).length > 0) return Math.max(last, 1);
    if (known && last === 0) this.#tally('offence forgotten');
    if (last > 0 && known.origin !== node) this.#tally("escalation on another node's offence");
    return last + 1;
  }

  #hear(node, ban) {
    const { ip, origin, end } = ban;
    if (node.ends.get(ban) === end) return;
    node.ends.set(ban, end);
    if (node.config.escalate) {
      const last = node.offences[ip]?.until >= this.now ? node.offences[ip] : { offence: 0, until: 0 };
      const until = Math.max(last.until, end + node.config.escalate.forget);
      node.offences[ip] = { offence: Math.max(last.offence, ban.offence), until, origin };
    }
    // A node that only watched the count does not use the same matches for a second ban.
    if (this.#inForceUntil(node, ip) && this.#matches(node, ip).own.length === 0) {
      node.matches = node.matches.filter((match) => match.ip !== ip);
    }
  }
}
