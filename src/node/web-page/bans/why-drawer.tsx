import type { ComponentChildren, JSX } from 'preact';
import type { Why } from '../../service/why.ts';
import { Events } from '../activity/events.tsx';
import { useAnswer } from '../data/answer.ts';
import { Answered } from '../parts/card.tsx';
import { type Subject, useCommands } from '../parts/commands.ts';
import { Dialog } from '../parts/dialog.tsx';
import { Icon } from '../parts/icon.tsx';
import { Notice } from '../parts/notice.tsx';
import { Code, Text, When } from '../parts/text.tsx';
import { count, date, looksLikeAddress } from '../parts/words.ts';
import { AllowEntries } from './allowed.tsx';
import { Holder, Verdict } from './verdict.tsx';

/** `reaction why`, for one value. */
export function WhyDrawer({ subject, onClose }: { subject: Subject; onClose(): void }): JSX.Element {
  // The daemon takes one `pattern=` off the front, which must not be the start of the value itself.
  const value = subject.pattern ? `${subject.pattern}=${subject.value}` : subject.value;
  const asked = useAnswer('why', { value }, 10_000);
  return (
    <Dialog kind="drawer" title={<Code>{subject.value}</Code>} onClose={onClose}>
      <Answered asked={asked}>{(why) => <Explanation why={why} subject={subject} />}</Answered>
    </Dialog>
  );
}

function Explanation({ why, subject }: { why: Why; subject: Subject }): JSX.Element {
  const { propose } = useCommands();
  const { value, banned, until, filters, allowed, lists, lines, history = [], not_followed: notFollowed } = why;
  const ignored = why.ignored.filter(({ rule }) => !allowed.some(({ target }) => rule === `allow ${target}`));
  const lifted = liftedBy(why, subject);
  const isKnown = [filters, allowed, lists, lines, history, notFollowed, ignored].some(({ length }) => length > 0);
  const offer = (kind: 'unban' | 'allow' | 'ban', label: string, about: Subject = { value }): JSX.Element => (
    <button type="button" onClick={() => propose({ kind, subject: about })}>
      <Icon name={kind} />
      {label}
    </button>
  );
  return (
    <>
      <p class="standing">
        <span class={`tag ${banned ? 'problem' : 'done'}`}>{banned ? 'Banned' : 'Not banned'}</span>
        {until && (
          <span>
            until {date(until)}, <When time={until} />
          </span>
        )}
        {!isKnown && 'This node has no match, ban or ignore rule for it.'}
      </p>
      <div class="offers">
        {lifted && offer('unban', lifted.value === value ? 'Unban' : `Unban ${lifted.value}`, lifted)}
        {looksLikeAddress(value) && offer('allow', 'Allow')}
        {looksLikeAddress(value) && offer('ban', 'Ban')}
      </div>
      {why.failed_actions.map(({ action, error, tries, retrying }) => (
        <Notice
          key={action}
          level="problem"
          title={`Action ${action} has not worked, in ${count(tries, 'try', 'tries')}`}
        >
          <p>
            <Text>{error}</Text>. It will {!retrying && 'not '}be tried again.
          </p>
        </Notice>
      ))}
      <Part title="Allowed" items={allowed}>
        <AllowEntries entries={allowed} />
      </Part>
      <Part title="Ignored" items={ignored}>
        {ignored.map(({ pattern, rule }) => (
          <p key={pattern}>
            Pattern {pattern} ignores it: <Text>{rule}</Text>
          </p>
        ))}
      </Part>
      <Part title="Block lists" items={lists}>
        <p>
          On {lists.join(', ')}
          {!banned && ', but let through'}.
        </p>
      </Part>
      <Part title="Lines seen on this node" items={lines}>
        <ol class="lines">
          {lines.map(({ text }, index) => (
            <li key={index}>
              <Code>{text}</Code>
            </li>
          ))}
        </ol>
      </Part>
      <Part title="Filters" items={filters}>
        {filters.map((verdict) => (
          <Verdict key={JSON.stringify([verdict.filter, verdict.values])} verdict={verdict} />
        ))}
      </Part>
      <Part title="Not followed here" items={notFollowed}>
        {notFollowed.map((ban, index) => (
          <div key={index} class="verdict">
            <Holder holder={ban} />
            <Text>{ban.reason}</Text>
          </div>
        ))}
      </Part>
      {lines.length === 0 && filters.some(({ holders }) => holders.some(({ manual }) => !manual)) && (
        <p class="muted">This node has no line for it. Log lines stay on the node that read them.</p>
      )}
      <Part title="History" items={history}>
        <Events events={history} />
      </Part>
    </>
  );
}

function Part(props: { title: string; items: readonly unknown[]; children: ComponentChildren }): JSX.Element | null {
  if (props.items.length === 0) return null;
  return (
    <div class="part">
      <h3>{props.title}</h3>
      {props.children}
    </div>
  );
}

/** What the command that `why` offers would lift: the value under its pattern, or a banned network around it. */
function liftedBy({ value, lift_command: command }: Why, { pattern }: Subject): Subject | undefined {
  const [, name, argument] = command ?? [];
  if (argument === undefined) return undefined;
  if (pattern !== undefined && pattern !== 'ip') return { value, pattern };
  return name === 'unban' ? { value: argument } : { value, pattern: argument.slice(0, argument.indexOf('=')) };
}
