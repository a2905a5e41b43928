import { sameLift, sameVersion } from './storm-model.ts';

/**
 * What a healed network must bring about: each node gets every live version and lift that a peer has, as far as the
 * two list each other and its authors. If the real nodes have converged, this changes nothing.
 */
export function exchangeEverything(nodes) {
  const size = () => nodes.reduce((sum, node) => sum + node.versions.length + node.lifts.length, 0);
  for (let before = -1; before !== size(); ) {
    before = size();
    for (const from of nodes) for (const to of nodes) exchange(from, to);
  }
}

function exchange(from, to) {
  const bothList = (name) => [from, to].every((node) => node.trustOf(name) !== 'unlisted');
  if (from === to || !bothList(from.name) || !bothList(to.name)) return;
  const travels = (version) => bothList(version.origin) && version.end > Math.max(from.now, to.now);
  for (const version of [...from.versions, ...from.unsent]) {
    if (travels(version) && !to.versions.some((other) => sameVersion(other, version))) to.versions.push(version);
  }
  for (const lift of from.lifts) {
    if (travels(lift.version) && bothList(lift.by) && !to.lifts.some((other) => sameLift(other, lift))) {
      to.lifts.push(lift);
    }
  }
  to.update();
}
