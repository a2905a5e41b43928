import type { JSX } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { Daemon, useOverview } from './data/daemon.ts';
import { Notice } from './parts/notice.tsx';
import { Text } from './parts/text.tsx';
import { count, date } from './parts/words.ts';

/** How many of a kind show before the rest are folded away. */
const unfolded = 4;

/** The problems and warnings of `reaction status`, which come before all else. */
export function Health(): JSX.Element {
  const { problems, warnings, limits_reached: reached } = useOverview().status;
  const { restartedAt } = useContext(Daemon);
  const [dismissed, setDismissed] = useState<number>();
  return (
    <div class="health">
      <Findings level="problem" texts={problems} />
      <Findings level="warning" texts={[...warnings, ...reached]} />
      {restartedAt !== undefined && restartedAt !== dismissed && (
        <Notice
          level="info"
          title={`The daemon restarted at ${date(restartedAt, 'second')}`}
          onDismiss={() => setDismissed(restartedAt)}
        />
      )}
    </div>
  );
}

function Findings({ level, texts }: { level: 'problem' | 'warning'; texts: string[] }): JSX.Element | null {
  if (texts.length === 0) return null;
  const list = (some: string[]): JSX.Element => (
    <ul>
      {some.map((text, index) => (
        <li key={index}>
          <Text>{text}</Text>
        </li>
      ))}
    </ul>
  );
  return (
    <Notice level={level} title={count(texts.length, level)}>
      {list(texts.slice(0, unfolded))}
      {texts.length > unfolded && (
        <details>
          <summary>{texts.length - unfolded} more</summary>
          {list(texts.slice(unfolded))}
        </details>
      )}
    </Notice>
  );
}
