import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Outcome } from '../../web/outcomes.ts';
import { limits } from '../data/limits.ts';
import { Notice } from '../parts/notice.tsx';
import { Text } from '../parts/text.tsx';

export function OutcomeToast({ outcome, onDismiss }: { outcome?: Outcome; onDismiss(): void }): JSX.Element {
  useEffect(() => {
    const timer = outcome?.warnings.length === 0 ? setTimeout(onDismiss, limits.outcomeTime) : undefined;
    return () => clearTimeout(timer);
  }, [outcome]);
  return (
    <div class="toast" role="status">
      {outcome && (
        <Notice
          level={outcome.warnings.length > 0 ? 'warning' : 'done'}
          title={<Text>{outcome.summary}</Text>}
          onDismiss={onDismiss}
        >
          {outcome.warnings.map((warning) => (
            <p key={warning}>
              <Text>{warning}</Text>
            </p>
          ))}
        </Notice>
      )}
    </div>
  );
}
