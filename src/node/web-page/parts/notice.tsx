import type { ComponentChildren, JSX } from 'preact';
import { Icon } from './icon.tsx';

interface Props {
  level: 'problem' | 'warning' | 'info' | 'done';
  title: ComponentChildren;
  children?: ComponentChildren;
  onDismiss?(): void;
}

export function Notice({ level, title, children, onDismiss }: Props): JSX.Element {
  return (
    <div class={`notice ${level}`}>
      <Icon name={level} />
      <div>
        <strong>{title}</strong>
        {children}
      </div>
      {onDismiss && (
        <button type="button" class="quiet square" aria-label="Dismiss" onClick={onDismiss}>
          <Icon name="close" />
        </button>
      )}
    </div>
  );
}
