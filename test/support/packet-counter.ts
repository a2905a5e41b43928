/**
 * Counts the packets that a test host's firewall lets through a hook and that match any of the conditions, which are
 * in the words of nftables. Resolves to a function that reads the count.
 */
export async function countPackets(host, name, hook, ...conditions) {
  const input = `table inet ${name} {
    counter seen {}
    chain watch {
      type filter hook ${hook} priority 100
      ${conditions.map((condition) => `${condition} counter name seen`).join('\n')}
    }
  }`;
  await host.exec(['nft', input]);
  return async () => {
    const listing = await host.exec(['nft', 'list', 'counter', 'inet', name, 'seen']);
    return Number(listing.match(/packets (\d+)/)[1]);
  };
}
