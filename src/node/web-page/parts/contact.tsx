import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import { Daemon } from '../data/daemon.ts';
import { Notice } from './notice.tsx';
import { Text } from './text.tsx';
import { date, sentence } from './words.ts';

const titles = {
  waiting: 'Waiting for the daemon',
  down: 'The daemon does not answer',
  disconnected: 'This page has lost its connection',
};

/** Says why the page is not live, and how old its contents are. */
export function ContactNotice(): JSX.Element | null {
  const { contact, overview, error = '' } = useContext(Daemon);
  if (contact === 'live') return null;
  return (
    <Notice level={contact === 'waiting' ? 'warning' : 'problem'} title={titles[contact]}>
      <p>
        {contact === 'down' && <Text>{`${sentence(error)} `}</Text>}
        {contact === 'disconnected' &&
          'The SSH tunnel or "reaction web" has ended. If you start that again, open its new URL. '}
        {overview && `What you see is from ${date(overview.now, 'day')}, ${date(overview.now, 'second')}.`}
      </p>
    </Notice>
  );
}
