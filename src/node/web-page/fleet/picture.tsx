import type { JSX } from 'preact';
import { printable } from '../../log/escape.ts';
import { limits } from '../data/limits.ts';
import { count } from '../parts/words.ts';
import { brokenLinks, type Graph, type GraphLink, type GraphNode, size } from './graph.ts';

interface Props {
  graph: Graph;
  chosen?: GraphNode;
  onChoose(id: string | undefined): void;
}

export const viewBox = `${-size.width / 2} ${-size.height / 2} ${size.width} ${size.height}`;
export const stateWords = { in_sync: 'in sync', syncing: 'catching up', down: 'down' };

/** The pointer or the arrow keys choose a node, whose links then stand out. */
export function Picture({ graph, chosen, onChoose }: Props): JSX.Element {
  const { nodes, links, radius, labels } = graph;
  const place = chosen ? nodes.indexOf(chosen) : -1;
  const onKeyDown = (event: KeyboardEvent): void => {
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    onChoose(nodes.at((place + step) % nodes.length)?.peer.id);
  };
  const faint = Math.max(0.16, Math.min(0.75, 3.2 / Math.sqrt(links.length || 1))) * (chosen ? 0.3 : 1);
  const stressed = chosen
    ? links.filter(({ ends }) => ends.includes(chosen))
    : brokenLinks(graph).slice(0, nodes.length);
  return (
    <div
      class="picture"
      role="slider"
      tabIndex={0}
      aria-label={`The fleet: ${count(nodes.length, 'node')} and ${count(links.length, 'link')}`}
      aria-valuemin={0}
      aria-valuemax={nodes.length}
      aria-valuenow={place + 1}
      aria-valuetext={chosen ? `${chosen.peer.name}, ${stateWords[chosen.state]}` : 'no node chosen'}
      onKeyDown={onKeyDown}
      onBlur={() => onChoose(undefined)}
      onPointerLeave={({ pointerType }) => pointerType === 'mouse' && onChoose(undefined)}
    >
      <svg viewBox={viewBox} aria-hidden="true">
        <g opacity={faint} stroke-width={labels === 'none' ? 0.8 : 1.5}>
          <Links links={links} />
        </g>
        <g stroke-width={1.5}>
          <Links links={stressed} />
        </g>
        {nodes.map((node) => (
          <g
            key={node.peer.id}
            class={`node ${node.state} ${node.peer.self ? 'self' : ''} ${node === chosen ? 'chosen' : ''}`}
            transform={`translate(${node.x} ${node.y})`}
            onPointerEnter={() => onChoose(node.peer.id)}
          >
            <circle class="halo" r={radius * 1.45} />
            <circle r={radius} stroke-width={Math.min(1.5, radius / 4)} />
            {radius >= 7 && (
              <path d={marks[node.peer.self ? 'self' : node.state]} transform={`scale(${radius / 13})`} />
            )}
            {labels !== 'none' && (
              <Label node={node} radius={radius} isBeside={labels === 'beside' && Math.abs(node.x) > 1} />
            )}
          </g>
        ))}
      </svg>
    </div>
  );
}

/** A state has a shape as well as a colour. */
export const marks = {
  self: 'M-5-4.5h10v4h-10zM-5 .5h10v4h-10z',
  in_sync: 'M-4.5 0l3.2 3.2 5.8-6.2',
  syncing: 'M-4.5 0h.1M0 0h.1M4.5 0h.1',
  down: 'M-3.8-3.8l7.6 7.6M3.8-3.8l-7.6 7.6',
};

/** One path for each state, since a large fleet has thousands of links. */
function Links({ links }: { links: readonly GraphLink[] }): JSX.Element {
  const pathOf = (state: string): string =>
    links
      .filter((link) => link.state === state)
      .slice(0, limits.drawnLinks)
      .map(({ ends: [from, to] }) => `M${from.x.toFixed(1)} ${from.y.toFixed(1)}L${to.x.toFixed(1)} ${to.y.toFixed(1)}`)
      .join('');
  return (
    <>
      {Object.keys(stateWords).map((state) => (
        <path key={state} class={`link-line ${state}`} d={pathOf(state)} />
      ))}
    </>
  );
}

function Label({ node, radius, isBeside }: { node: GraphNode; radius: number; isBeside: boolean }): JSX.Element {
  const { x, y, peer } = node;
  const place = isBeside
    ? { x: Math.sign(x) * (radius + 6), y: 4 + y / 10, class: x > 0 ? 'right' : 'left' }
    : y < -10
      ? { x: x / 10, y: -radius - 10 }
      : { y: radius + 19 };
  return <text {...place}>{shortened(peer.name)}</text>;
}

/** The names of one fleet tend to differ at their ends. */
export function shortened(name: string): string {
  return printable(name.length > 14 ? `${name.slice(0, 7)}…${name.slice(-6)}` : name);
}
