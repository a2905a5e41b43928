import type { JSX } from 'preact';
import { useContext, useEffect } from 'preact/hooks';
import { Daemon } from './data/daemon.ts';
import { useCommands } from './parts/commands.ts';
import { Icon } from './parts/icon.tsx';
import { Text } from './parts/text.tsx';
import { toggleTheme } from './parts/theme.ts';

const contacts = { live: 'Live', waiting: 'Waiting', down: 'Daemon down', disconnected: 'Disconnected' };
const buttons = { unban: 'Unban', allow: 'Allow', ban: 'Ban' } as const;

/** `nodeName` is this node's name in its fleet, once that is known. */
export function Header({ nodeName }: { nodeName?: string }): JSX.Element {
  const { contact, overview } = useContext(Daemon);
  const { propose } = useCommands();
  const name = overview?.status.cluster ? nodeName : overview?.hostname;
  useEffect(() => {
    document.title = name ? `${name} · reaction` : 'reaction';
  }, [name]);
  return (
    <header>
      <div class="bar">
        <h1>
          <img src="icon.svg" alt="" width={26} height={26} />
          reaction
        </h1>
        {name && (
          <span class="node-name">
            <Text>{name}</Text>
          </span>
        )}
        <span class={`pill ${contact}`}>{contacts[contact]}</span>
        <div class="changes">
          {(['unban', 'allow', 'ban'] as const).map((kind) => (
            <button
              key={kind}
              type="button"
              class={kind === 'ban' ? 'primary' : undefined}
              disabled={!overview}
              onClick={() => propose({ kind })}
            >
              <Icon name={kind} />
              {buttons[kind]}
            </button>
          ))}
        </div>
        <button type="button" class="quiet square" aria-label="Switch between light and dark" onClick={toggleTheme}>
          <Icon name="theme" />
        </button>
      </div>
    </header>
  );
}
