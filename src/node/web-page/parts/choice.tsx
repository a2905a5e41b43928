import type { JSX } from 'preact';
import { useId } from 'preact/hooks';

interface Props<Option extends string> {
  label: string;
  options: readonly Option[];
  value: string;
  onChange(option: NoInfer<Option>): void;
}

/** Radio buttons that look like one switch. The browser gives them their arrow keys. */
export function Choice<Option extends string>({ label, options, value, onChange }: Props<Option>): JSX.Element {
  const name = useId();
  return (
    <div class="choice" role="radiogroup" aria-label={label}>
      {options.map((option) => (
        <label key={option}>
          <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
          <span>{option}</span>
        </label>
      ))}
    </div>
  );
}
