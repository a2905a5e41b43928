import type { ComponentChildren, JSX } from 'preact';
import { useId } from 'preact/hooks';
import type { Asked } from '../data/answer.ts';
import { Icon, type IconName } from './icon.tsx';
import { Text } from './text.tsx';
import { sentence } from './words.ts';

interface CardProps {
  title: string;
  /** Beside the title. */
  note?: ComponentChildren;
  tools?: ComponentChildren;
  class?: string;
  children: ComponentChildren;
}

export function Card({ title, note, tools, class: name = '', children }: CardProps): JSX.Element {
  const id = useId();
  return (
    <section class={`card ${name}`} aria-labelledby={id}>
      <div class="card-head">
        <h2 id={id}>{title}</h2>
        {note && <span class="muted">{note}</span>}
        {tools && <div class="tools">{tools}</div>}
      </div>
      {children}
    </section>
  );
}

export function Empty(props: { icon: IconName; title: string; children?: ComponentChildren }): JSX.Element {
  return (
    <div class="empty">
      <Icon name={props.icon} />
      <strong>{props.title}</strong>
      {props.children && <p>{props.children}</p>}
    </div>
  );
}

/** Draws an answer once it is there. An error takes its place, so that an old answer never passes for a new one. */
export function Answered<Answer>(props: {
  asked: Asked<Answer>;
  children: (answer: Answer) => ComponentChildren;
}): JSX.Element {
  const { answer, error, isOld } = props.asked;
  return (
    <div class="answered" aria-busy={isOld}>
      {answer !== undefined && props.children(answer)}
      {error !== undefined && (
        <Empty icon="warning" title="No answer">
          <Text>{sentence(error)}</Text>
        </Empty>
      )}
    </div>
  );
}
