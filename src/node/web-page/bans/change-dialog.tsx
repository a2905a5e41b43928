import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Change, ChangeKind, Review } from '../../web/changes.ts';
import type { Outcome } from '../../web/outcomes.ts';
import { call, Disconnected } from '../data/call.ts';
import type { Intent } from '../parts/commands.ts';
import { Dialog } from '../parts/dialog.tsx';
import { Notice } from '../parts/notice.tsx';
import { Text } from '../parts/text.tsx';
import { sentence } from '../parts/words.ts';
import { ChangeFields } from './change-fields.tsx';
import { Consequences } from './consequences.tsx';

const words: Record<ChangeKind, { title: string; verb: string }> = {
  ban: { title: 'Ban an address or a network', verb: 'Ban' },
  unban: { title: 'Unban', verb: 'Unban' },
  allow: { title: 'Allow an address or a network', verb: 'Allow' },
  'remove-allow': { title: 'Remove an allow entry', verb: 'Remove' },
};

interface Props {
  intent: Intent;
  /** It is also called if the dialog was closed while its change was under way, and then even for a failure. */
  onDone(outcome: Outcome): void;
  onClose(): void;
}

/** First the fields, if there is anything to fill in, and then the confirmation of what the server has understood. */
export function ChangeDialog({ intent: { kind, subject, local }, onDone, onClose }: Props): JSX.Element {
  const hasFields = !subject || kind === 'ban' || kind === 'allow';
  const [change, setChange] = useState<Change>({
    value: '',
    ...subject,
    local,
    duration: kind === 'ban' ? '24h' : undefined,
  });
  const [review, setReview] = useState<Review>();
  const [error, setError] = useState<string>();
  const [isBusy, setBusy] = useState(false);
  const form = useRef<HTMLFormElement>(null);

  const advance = async (): Promise<void> => {
    if (isBusy) return;
    setBusy(true);
    setError(undefined);
    try {
      if (review) onDone(await call(kind, { ...change, value: review.value }));
      else setReview(await call('review', { ...change, kind, value: subject ? change.value : change.value.trim() }));
    } catch (failure) {
      const doubt = review && failure instanceof Disconnected ? ', so it is not known whether the change was made' : '';
      const message = sentence(`${(failure as Error).message}${doubt}`);
      if (form.current?.isConnected) setError(message);
      else if (review)
        onDone({ summary: `${words[kind].verb} ${review.value}: there was an error.`, warnings: [message] });
    }
    setBusy(false);
  };
  useEffect(() => void (hasFields || advance()), []);
  // A confirmation starts on its harmless button, so that a second Enter confirms nothing.
  const focus = (): void =>
    form.current?.querySelector<HTMLElement>(review ? '.back' : 'input:not([readonly]), .back')?.focus();
  useLayoutEffect(focus, [review]);
  useEffect(focus, []);

  const goesBack = review && hasFields;
  const back = (): void => {
    setReview(undefined);
    setError(undefined);
    setChange({ ...change, cutOff: undefined });
  };
  return (
    <Dialog kind="question" title={words[kind].title} onClose={onClose}>
      <form
        ref={form}
        onSubmit={(event) => {
          event.preventDefault();
          void advance();
        }}
      >
        {review && <Consequences kind={kind} change={change} review={review} onChange={setChange} />}
        {!review && hasFields && (
          <ChangeFields kind={kind} change={change} isFixed={subject !== undefined} onChange={setChange} />
        )}
        <div role="alert">{error && <Notice level="problem" title={<Text>{error}</Text>} />}</div>
        <div class="dialog-buttons">
          <button type="button" class="back" onClick={goesBack ? back : onClose}>
            {goesBack ? 'Back' : 'Cancel'}
          </button>
          <button
            type="submit"
            class={review && kind === 'ban' ? 'danger' : 'primary'}
            aria-disabled={isBusy}
            // The second half of a double click on Continue must not confirm.
            onClick={(event) => event.detail > 1 && event.preventDefault()}
          >
            {review || !hasFields ? words[kind].verb : 'Continue'}
            {isBusy && '…'}
          </button>
        </div>
      </form>
    </Dialog>
  );
}
