import type { ComponentChildren, JSX } from 'preact';
import { useContext, useId, useLayoutEffect, useRef } from 'preact/hooks';
import { Daemon } from '../data/daemon.ts';
import { ContactNotice } from './contact.tsx';
import { Icon } from './icon.tsx';

interface Props {
  title: ComponentChildren;
  /** A drawer comes in from the side, and a click beside it closes it. */
  kind: 'drawer' | 'question';
  onClose(): void;
  children: ComponentChildren;
}

/** Open for as long as it is drawn. The browser keeps the focus inside, and closes it on Escape. */
export function Dialog({ title, kind, onClose, children }: Props): JSX.Element {
  const element = useRef<HTMLDialogElement>(null);
  const id = useId();
  const { contact } = useContext(Daemon);
  useLayoutEffect(() => {
    const [dialog, opener] = [element.current, document.activeElement as HTMLElement | null];
    dialog?.showModal();
    return () => {
      dialog?.close();
      opener?.focus({ preventScroll: true });
    };
  }, []);
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: Escape does for the keyboard what a click on the backdrop does.
    <dialog
      ref={element}
      class={kind}
      aria-labelledby={id}
      onClose={onClose}
      onClick={({ target }) => kind === 'drawer' && target === element.current && onClose()}
    >
      <div class="dialog-content">
        <div class="dialog-head">
          <h2 id={id}>{title}</h2>
          <button type="button" class="quiet square" aria-label="Close" onClick={onClose}>
            <Icon name="close" />
          </button>
        </div>
        {contact !== 'live' && <ContactNotice />}
        {children}
      </div>
    </dialog>
  );
}
