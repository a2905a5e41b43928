import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { Outcome } from '../web/outcomes.ts';
import { Activity } from './activity/activity.tsx';
import { RecentEvents } from './activity/events.tsx';
import { Allowed } from './bans/allowed.tsx';
import { ChangeDialog } from './bans/change-dialog.tsx';
import { LiveBans, searchField } from './bans/live-bans.tsx';
import { OutcomeToast } from './bans/outcome-toast.tsx';
import { WhyDrawer } from './bans/why-drawer.tsx';
import { Daemon, lookNow, useWatch } from './data/daemon.ts';
import { Fleet } from './fleet/fleet.tsx';
import { Standalone } from './fleet/standalone.tsx';
import { Streams } from './fleet/streams.tsx';
import { Header } from './header.tsx';
import { Health } from './health.tsx';
import { type Commands, CommandsContext, type Intent, type Subject } from './parts/commands.ts';
import { ContactNotice } from './parts/contact.tsx';

export function Page(): JSX.Element {
  const watch = useWatch();
  const [subject, setSubject] = useState<Subject>();
  const [intent, setIntent] = useState<Intent>();
  const [outcome, setOutcome] = useState<Outcome>();
  const [nodeName, setNodeName] = useState<string>();
  const [search, setSearch] = useState('');
  const commands = useMemo<Commands>(
    () => ({
      explain: setSubject,
      propose: setIntent,
      search(text) {
        setSearch(text);
        document.getElementById(searchField)?.focus();
      },
    }),
    [],
  );
  useEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      if (event.key !== '/' || (event.target as Element).closest('input:not([type=radio]), dialog')) return;
      event.preventDefault();
      document.getElementById(searchField)?.focus();
    };
    document.addEventListener('keydown', onKey);
    return () => document.removeEventListener('keydown', onKey);
  }, []);
  const finish = (done: Outcome): void => {
    // Another dialog may have been opened since this change was confirmed.
    setIntent((open) => (open === intent ? undefined : open));
    setSubject((open) => (open === subject ? undefined : open));
    setOutcome(done);
    lookNow();
  };

  return (
    <Daemon.Provider value={watch}>
      <CommandsContext.Provider value={commands}>
        <Header nodeName={nodeName} />
        <main>
          <div class="contact" role="alert">
            {(watch.overview || watch.contact !== 'waiting') && <ContactNotice />}
          </div>
          {watch.overview && (
            <div class="board" data-stale={watch.contact !== 'live'}>
              <Health />
              <Activity fleet={watch.overview.status.cluster ? <Fleet onName={setNodeName} /> : <Standalone />} />
              <LiveBans search={search} onSearch={setSearch} />
              <RecentEvents />
              <Streams />
              <Allowed />
            </div>
          )}
          <OutcomeToast outcome={outcome} onDismiss={() => setOutcome(undefined)} />
        </main>
        {subject && <WhyDrawer key={subject.value} subject={subject} onClose={() => setSubject(undefined)} />}
        {intent && <ChangeDialog intent={intent} onDone={finish} onClose={() => setIntent(undefined)} />}
      </CommandsContext.Provider>
    </Daemon.Provider>
  );
}
