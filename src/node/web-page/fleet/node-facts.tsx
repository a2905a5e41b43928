import type { JSX } from 'preact';
import { Text, When } from '../parts/text.tsx';
import { count, span } from '../parts/words.ts';
import type { Graph, GraphNode } from './graph.ts';
import { stateWords } from './picture.tsx';

/** A clock that is off by less is not worth a word. */
const notableSkew = 2000;
/** The neighbours, and the failed links, that are named for one node. */
const named = 8;

/** A row of `reaction peers`. Unless `isBrief`, it also names the node's links. */
export function NodeFacts({ node, graph, isBrief }: { node: GraphNode; graph: Graph; isBrief?: boolean }): JSX.Element {
  const { peer, state, report } = node;
  const { rtt_ms: rtt, clock_skew_ms: skew } = peer;
  const links = graph.links
    .filter(({ ends }) => ends.includes(node))
    .map((link) => ({ ...link, name: link.ends[link.ends[0] === node ? 1 : 0].peer.name }));
  const linked = links.filter((link) => link.state !== 'down').map(({ name }) => name);
  const failed = state === 'down' ? [] : links.filter((link) => link.state === 'down');
  const more = linked.length + (report?.omitted ?? 0) - named;
  const facts = [
    peer.address,
    count(peer.bans, 'ban'),
    rtt !== null && `${rtt < 10 ? rtt.toFixed(1) : Math.round(rtt)} ms`,
    skew !== null && Math.abs(skew) >= notableSkew && `clock ${span(Math.abs(skew))} ${skew > 0 ? 'fast' : 'slow'}`,
    peer.version && `version ${peer.version}`,
  ].filter((fact) => typeof fact === 'string');
  return (
    <>
      <p class="node-title">
        <i class={`dot ${state}`} />
        <strong>
          <Text>{peer.name}</Text>
        </strong>
        <span class="muted">
          {peer.self ? 'this node' : stateWords[state]}
          {state === 'down' && peer.last_seen && (
            <>
              , last seen <When time={peer.last_seen} />
            </>
          )}
        </span>
        {peer.admin && <span class="tag">admin</span>}
      </p>
      <p class={isBrief && peer.error ? 'fault' : 'muted details'}>
        {isBrief && peer.error ? <Text>{peer.error}</Text> : facts.map((fact) => <Text key={fact}>{fact}</Text>)}
      </p>
      {!isBrief && (
        <>
          {peer.error && (
            <p class={state === 'down' ? 'fault' : 'muted'}>
              <Text>{peer.error}</Text>
            </p>
          )}
          {linked.length > 0 && (
            <p class="muted">
              Linked to <Text>{linked.slice(0, named).join(', ')}</Text>
              {more > 0 && ` and ${more} more`}
            </p>
          )}
          {failed.slice(0, named).map(({ name, error }) => (
            <p key={name} class="fault">
              <Text>{`No link with ${name}${error ? `: ${error}` : ''}`}</Text>
            </p>
          ))}
          {failed.length > named && <p class="fault">and {count(failed.length - named, 'more failed link')}</p>}
          {report?.unknown && state !== 'down' && <p class="muted">Its own links are not known: {report.unknown}.</p>}
        </>
      )}
    </>
  );
}
