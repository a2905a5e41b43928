import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { useAnswer } from '../data/answer.ts';
import { Answered, Card } from '../parts/card.tsx';
import { Dialog } from '../parts/dialog.tsx';
import { Text } from '../parts/text.tsx';
import { number } from '../parts/words.ts';
import { brokenLinks, type Graph, graphOf } from './graph.ts';
import { NodeFacts } from './node-facts.tsx';
import { Picture, stateWords } from './picture.tsx';

/** How many faults are named under the picture. The list of nodes has them all. */
const named = 2;
const urgency = { down: 0, syncing: 1, in_sync: 2 };

export function Fleet({ onName }: { onName(name: string | undefined): void }): JSX.Element {
  const asked = useAnswer('fleet', {}, 2500);
  const graph = useMemo(() => asked.answer && graphOf(asked.answer), [asked.answer]);
  const [chosenId, choose] = useState<string>();
  const [isOpen, setOpen] = useState(false);
  const chosen = graph?.nodes.find(({ peer }) => peer.id === chosenId);
  const name = graph?.nodes[0]?.peer.name;
  useEffect(() => onName(name), [name]);
  const tools = (
    <button type="button" class="quiet" onClick={() => setOpen(true)}>
      All nodes
    </button>
  );
  return (
    <Card title="Fleet" class="fleet" tools={tools}>
      <Answered asked={{ ...asked, answer: graph }}>
        {(drawn) => (
          <>
            <Picture graph={drawn} chosen={chosen} onChoose={choose} />
            <div class="caption">
              <div>
                <Summary graph={drawn} />
              </div>
              {chosen && (
                <div>
                  <NodeFacts node={chosen} graph={drawn} isBrief />
                </div>
              )}
            </div>
          </>
        )}
      </Answered>
      {isOpen && (
        <Dialog kind="drawer" title="All nodes" onClose={() => setOpen(false)}>
          <Answered asked={{ ...asked, answer: graph }}>
            {(drawn) => (
              // biome-ignore lint/a11y/noNoninteractiveTabindex: The list has no control, and the keyboard must scroll it.
              <ul class="nodes" tabIndex={0} aria-label="Nodes">
                {drawn.nodes
                  .toSorted((one, other) => urgency[one.state] - urgency[other.state])
                  .map((node) => (
                    <li key={node.peer.id}>
                      <NodeFacts node={node} graph={drawn} />
                    </li>
                  ))}
              </ul>
            )}
          </Answered>
        </Dialog>
      )}
    </Card>
  );
}

function Summary({ graph }: { graph: Graph }): JSX.Element {
  const { nodes } = graph;
  if (nodes.length === 1) {
    return (
      <p class="muted centred">
        No other node has joined yet. <code>reaction invite</code> prints a token for one.
      </p>
    );
  }
  const faults = [
    ...nodes.filter(({ state }) => state === 'down').map(({ peer }) => ({ who: peer.name, error: peer.error })),
    ...brokenLinks(graph).map(({ ends: [from, to], error }) => ({
      who: `${from.peer.name} to ${to.peer.name}`,
      error,
    })),
  ];
  return (
    <>
      <ul class="legend">
        {Object.entries(stateWords).map(([state, words]) => {
          const many = nodes.filter((node) => node.state === state).length;
          return (
            many > 0 && (
              <li key={state}>
                <i class={`dot ${state}`} />
                {number(many)} {words}
              </li>
            )
          );
        })}
      </ul>
      {faults.slice(0, named).map(({ who, error }) => (
        <p key={who} class="fault">
          <strong>
            <Text>{who}</Text>
          </strong>
          : <Text>{error ?? 'down'}</Text>
        </p>
      ))}
      {faults.length > named && <p class="muted">and {number(faults.length - named)} more, under All nodes</p>}
    </>
  );
}
