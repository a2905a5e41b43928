import type { JSX } from 'preact';
import type { Change, ChangeKind, Review } from '../../web/changes.ts';
import { useOverview } from '../data/daemon.ts';
import { Notice } from '../parts/notice.tsx';
import { Code, Text } from '../parts/text.tsx';
import { count, number } from '../parts/words.ts';

interface Props {
  kind: ChangeKind;
  change: Change;
  review: Review;
  onChange(change: Change): void;
}

/** What is about to be confirmed, in words. */
export function Consequences({ kind, change, review, onChange }: Props): JSX.Element {
  const { cluster } = useOverview().status;
  const { value, bans, cutsOff } = review;
  const where = cluster?.peers && !change.local ? `on all ${number(cluster.peers + 1)} nodes` : 'on this node';
  const length = change.duration ? `for ${change.duration}` : 'for good';
  const effects = {
    ban: `will be blocked ${where}, ${length}.`,
    unban: `will have its bans lifted and its matches forgotten ${where}. New matches can ban it again.`,
    allow: `will be let through and never banned ${where}, ${length}.`,
    'remove-allow': `can be banned again ${where}.`,
  };
  const prefix = /^[\d.]+\/(\d+)$/.exec(value)?.[1];
  const facts = [
    bans !== null && prefix && count(2 ** (32 - Number(prefix)), 'address', 'addresses'),
    bans !== null &&
      kind !== 'remove-allow' &&
      (bans > 0 ? `overlaps ${count(bans, 'live ban')}` : 'not banned here now'),
    change.reason,
  ].filter((fact) => typeof fact === 'string' && fact !== '') as string[];
  return (
    <>
      <div class="subject">
        <Code>{value}</Code>
        <p class="muted details">
          {facts.map((fact) => (
            <Text key={fact}>{fact}</Text>
          ))}
        </p>
      </div>
      <p>It {effects[kind]}</p>
      {cutsOff && (
        <Notice level="problem" title={`This would cut off your own SSH connection, from ${cutsOff}`}>
          <p>Allow that address first, or you will lose this page too.</p>
          <label class="check">
            <input
              type="checkbox"
              required
              checked={change.cutOff}
              onChange={({ currentTarget }) => onChange({ ...change, cutOff: currentTarget.checked })}
            />
            Ban it anyway
          </label>
        </Notice>
      )}
    </>
  );
}
