/** The design's rules, asked of one node at a time. It shares no code with the roster. */
export function naiveRoster(fleet, all, now) {
  const fromRoot = (kind, node) => all.filter((it) => it.signer === fleet && it.kind === kind && it.node === node);
  const isAuthorised = (record) =>
    record.signer === fleet ||
    (!['admin', 'revoke'].includes(record.kind) &&
      fromRoot('admin', record.signer).length > 0 &&
      fromRoot('revoke', record.signer).every(({ keep }) => keep.includes(record.hash)));
  const records = all.filter(isAuthorised);
  const removalsOf = (node) => records.filter((it) => ['remove', 'revoke'].includes(it.kind) && it.node === node);
  const signed = records.filter(
    (it) => it.kind === 'admit' && removalsOf(it.signer).every(({ keep }) => keep?.includes(it.hash)),
  );
  const counts = (admit) =>
    !records.some((it) => it.kind === 'cancel' && it.evict && it.invite === admit.invite) &&
    (admit.lease ||
      !admit.invite ||
      !signed.some((it) => !it.lease && it.invite === admit.invite && it.node !== admit.node));
  const endOf = (admit) => admit.lease?.until ?? Number.MAX_VALUE;
  const admitOf = (node) =>
    signed
      .filter((it) => it.node === node && counts(it) && removalsOf(node).length === 0)
      .sort((a, b) => endOf(b) - endOf(a) || b.time - a.time || (a.hash < b.hash ? 1 : -1))[0];

  const nodes = [...new Set(records.flatMap(({ node }) => node ?? []))].sort();
  const isSeated = (node) => {
    const admit = admitOf(node);
    if (!admit?.lease) return admit !== undefined;
    const isAhead = (other) => {
      const { lease, invite } = admitOf(other) ?? {};
      if (!lease || invite !== admit.invite) return false;
      return (
        (lease.since < admit.lease.since || (lease.since === admit.lease.since && other < node)) && isSeated(other)
      );
    };
    return admit.lease.until > now && nodes.filter(isAhead).length < admit.lease.cap;
  };
  return {
    members: nodes.filter(isSeated).map((node) => `${node} ${admitOf(node).hash}`),
    lapsed: nodes.filter((node) => admitOf(node)?.lease?.until <= now),
    removed: nodes.filter((node) => removalsOf(node).length > 0),
    // Only these can have bans that are kept.
    retired: nodes.filter((node) => removalsOf(node).length > 0 && signed.some((it) => it.node === node && counts(it))),
    admins: nodes.filter((node) => fromRoot('admin', node).length > 0 && removalsOf(node).length === 0),
  };
}
