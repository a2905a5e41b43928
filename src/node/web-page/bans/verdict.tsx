import type { JSX } from 'preact';
import type { FilterVerdict, HolderReport } from '../../service/why.ts';
import { Code, Text } from '../parts/text.tsx';
import { count, date } from '../parts/words.ts';

/** What one filter holds against a value. */
export function Verdict({ verdict }: { verdict: FilterVerdict }): JSX.Element {
  const { filter, values, holders, matches, peer_matches: others, retry, offence, widened_from: offenders } = verdict;
  return (
    <div class="verdict">
      <div class="verdict-head">
        <strong>{filter}</strong>
        <span class="muted">{stateOf(verdict)}</span>
      </div>
      <p>
        <Code>
          {Object.entries(values)
            .map(([name, value]) => `${name}=${value}`)
            .join(' ')}
        </Code>
      </p>
      {offenders ? (
        <p>Widened from the bans of {offenders.join(', ')}.</p>
      ) : (
        holders.map((holder, index) => <Holder key={index} holder={holder} under={filter} />)
      )}
      {matches + others > 0 && (
        <p>
          {matches} of {count(retry, 'match', 'matches')} here{others > 0 && `, and ${others} on other nodes`}.
        </p>
      )}
      {holders.length === 0 && offence !== null && (
        <p>Offence {offence} is remembered, so the next ban will be longer.</p>
      )}
    </div>
  );
}

/** `under` is the filter that it is listed under, whose name it need not repeat. */
export function Holder({ holder, under }: { holder: HolderReport; under?: string }): JSX.Element {
  const { node, filter, since, until, offence, manual } = holder;
  const facts = manual
    ? [manual.reason ?? 'by hand']
    : [filter !== under && filter, offence > 1 && `offence ${offence}`];
  return (
    <p class="holder">
      <strong>
        <Text>{`By ${manual?.user ? `${manual.user} on ` : ''}${node}`}</Text>
      </strong>
      <Text>{facts.filter(Boolean).join(', ')}</Text>
      <span class="muted">
        {date(since)} to {date(until)}
      </span>
    </p>
  );
}

function stateOf({ until, holders, quorum, would_ban_until: wouldBan, let_through: passes }: FilterVerdict): string {
  if (until) return passes ? 'banned, but this one is let through' : 'banned';
  if (wouldBan) return `would be banned until ${date(wouldBan)}, but for dry_run`;
  const nodes = new Set(holders.map(({ node }) => node)).size;
  return nodes > 0 ? `not banned: the quorum is ${quorum}, and it is held by ${count(nodes, 'node')}` : 'not banned';
}
