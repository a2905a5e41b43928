import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { ChangeKind } from '../../web/changes.ts';

/** A value, and its pattern if that is known. */
export interface Subject {
  value: string;
  pattern?: string;
}

export interface Intent {
  kind: ChangeKind;
  /** Without one, the dialog asks for it. */
  subject?: Subject;
  local?: boolean;
}

/** What any part of the page may open. */
export interface Commands {
  explain(subject: Subject): void;
  propose(intent: Intent): void;
  /** Goes to the live bans that fit. */
  search(text: string): void;
}

export const CommandsContext = createContext<Commands | undefined>(undefined);

export function useCommands(): Commands {
  return useContext(CommandsContext) as Commands;
}

/** The pattern is the one that has this value, with `ip` before any other. */
export function subjectOf(value: string, values: Readonly<Record<string, string>>): Subject {
  return { value, pattern: values.ip === value ? 'ip' : Object.keys(values).find((name) => values[name] === value) };
}
