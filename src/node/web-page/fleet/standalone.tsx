import type { JSX } from 'preact';
import { useOverview } from '../data/daemon.ts';
import { Card } from '../parts/card.tsx';
import { marks, shortened, viewBox } from './picture.tsx';

/** The place of the fleet's picture on a node that has none, with two outlines where others could join. */
export function Standalone(): JSX.Element {
  const { hostname } = useOverview();
  return (
    <Card title="Fleet" note="standalone" class="fleet">
      <div class="picture">
        <svg viewBox={viewBox} aria-hidden="true">
          <g class="vacant">
            <path d="M0-60L-90 70H90z" />
            <circle cx={-90} cy={70} r={15} />
            <circle cx={90} cy={70} r={15} />
          </g>
          <g class="node self" transform="translate(0 -60)">
            <circle class="halo" r={22} />
            <circle r={15} />
            <path d={marks.self} transform="scale(1.15)" />
            <text y={-28}>{shortened(hostname)}</text>
          </g>
        </svg>
      </div>
      <p class="caption muted centred">
        This node bans on its own. To share bans with another server, run <code>reaction invite</code> here.
      </p>
    </Card>
  );
}
