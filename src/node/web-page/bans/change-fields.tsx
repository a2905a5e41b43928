import type { JSX } from 'preact';
import { limits as engineLimits } from '../../../engine/limits.ts';
import type { Change, ChangeKind } from '../../web/changes.ts';
import { useOverview } from '../data/daemon.ts';
import { Choice } from '../parts/choice.tsx';

interface Props {
  kind: ChangeKind;
  change: Change;
  /** The address was chosen before the dialog opened. */
  isFixed: boolean;
  onChange(change: Change): void;
}

const forGood = 'For good';
const durations = { ban: ['1h', '24h', '7d', '30d'], allow: ['1h', '24h', '7d', forGood] };
const plain = { autocomplete: 'off', autocapitalize: 'off', spellcheck: false } as const;

export function ChangeFields({ kind, change, isFixed, onChange }: Props): JSX.Element {
  const { cluster } = useOverview().status;
  const set = (fields: Partial<Change>): void => onChange({ ...change, ...fields });
  return (
    <>
      <label class="field">
        Address or network
        <input
          {...plain}
          class="code"
          required
          readOnly={isFixed}
          placeholder="203.0.113.5 or 203.0.113.0/24"
          value={change.value}
          onInput={({ currentTarget }) => set({ value: currentTarget.value })}
        />
      </label>
      {(kind === 'ban' || kind === 'allow') && (
        <>
          <div class="field-row">
            <label class="field">
              Duration
              <input
                {...plain}
                required={kind === 'ban'}
                placeholder={kind === 'ban' ? '24h' : forGood}
                value={change.duration ?? ''}
                onInput={({ currentTarget }) => set({ duration: currentTarget.value || undefined })}
              />
            </label>
            <Choice
              label="Usual durations"
              options={durations[kind]}
              value={change.duration ?? forGood}
              onChange={(duration) => set({ duration: duration === forGood ? undefined : duration })}
            />
          </div>
          <label class="field">
            Reason
            <input
              autocomplete="off"
              maxLength={engineLimits.reasonLength}
              placeholder="Optional, for your colleagues"
              value={change.reason ?? ''}
              onInput={({ currentTarget }) => set({ reason: currentTarget.value })}
            />
          </label>
        </>
      )}
      {cluster && (
        <label class="check">
          <input
            type="checkbox"
            checked={change.local}
            onChange={({ currentTarget }) => set({ local: currentTarget.checked })}
          />
          On this node alone
        </label>
      )}
    </>
  );
}
