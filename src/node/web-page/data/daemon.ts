import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import type { Overview } from '../../web/calls.ts';
import { call, Disconnected } from './call.ts';
import { limits } from './limits.ts';

/** `waiting`: an answer is overdue, or the tab was hidden. `down`: the daemon. `disconnected`: `reaction web`. */
export type Contact = 'live' | 'waiting' | 'down' | 'disconnected';

export interface Watch {
  contact: Contact;
  /** The last one, which is old unless the contact is live. */
  overview?: Overview;
  error?: string;
  /** When the daemon started again, if it did while this page was open. */
  restartedAt?: number;
  /** It rises when no earlier answer can be trusted: after a loss of contact, and after a change from this page. */
  epoch: number;
}

export const Daemon = createContext<Watch>({ contact: 'waiting', epoch: 0 });

/** For the parts of the page, which are only drawn once the daemon has answered. */
export function useOverview(): Overview {
  return useContext(Daemon).overview as Overview;
}

/** Asks the daemon at every beat while the tab is visible. All other questions follow from these answers. */
export function useWatch(): Watch {
  const [watch, setWatch] = useState<Watch>({ contact: 'waiting', epoch: 0 });
  useEffect(() => {
    let [isAsking, heardAt] = [false, 0];
    const look = async (): Promise<void> => {
      // By the wall clock, which also runs while a laptop sleeps.
      if (document.hidden || Date.now() - heardAt > limits.silence)
        setWatch((last) => (last.contact === 'live' ? { ...last, contact: 'waiting' } : last));
      if (document.hidden || isAsking) return;
      isAsking = true;
      try {
        const overview = await call('overview', {});
        heardAt = Date.now();
        if (!document.hidden) setWatch((last) => heard(last, overview));
      } catch (error) {
        const contact = error instanceof Disconnected ? 'disconnected' : 'down';
        setWatch((last) => ({ ...last, contact, error: (error as Error).message }));
      }
      isAsking = false;
    };
    const changed = (): void => {
      setWatch((last) => ({ ...last, epoch: last.epoch + 1 }));
      void look();
    };
    void look();
    const timer = setInterval(look, limits.beat);
    document.addEventListener('visibilitychange', look);
    document.addEventListener('changed', changed);
    return () => {
      clearInterval(timer);
      document.removeEventListener('visibilitychange', look);
      document.removeEventListener('changed', changed);
    };
  }, []);
  return watch;
}

/** Shows the effect of a change without waiting for the next beat. */
export function lookNow(): void {
  document.dispatchEvent(new Event('changed'));
}

function heard({ contact, overview: last, restartedAt, epoch }: Watch, overview: Overview): Watch {
  const startOf = ({ now, status }: Overview): number => now - status.uptime_seconds * 1000;
  // After a long silence, the new daemon may have been up for longer than the old one had.
  const isNew =
    last && (overview.status.uptime_seconds < last.status.uptime_seconds || startOf(overview) > last.now + 1000);
  return {
    contact: 'live',
    overview,
    restartedAt: isNew ? startOf(overview) : restartedAt,
    epoch: epoch + Number(contact !== 'live'),
  };
}
