import { parseTarget } from '../../engine/match/network.ts';
import { ask, narrowed } from '../control/client.ts';
import { escapeText } from '../log/escape.ts';
import { askYesOrNo } from './question.ts';

interface FlushRequest {
  limit?: string;
  selectors: [string, string][];
  local: boolean;
  all: boolean;
  origin?: string;
  since?: number;
}

/** How many of the selected values the question shows. */
const examples = 3;

/** `ip=1` is a regex that selects nearly every address. This asks first, and throws unless the answer is yes. */
export async function confirmFlush(socket: string, request: FlushRequest): Promise<void> {
  const regexes = request.selectors.filter(([, value]) => !parseTarget(value));
  if (regexes.length === 0) return;
  // A daemon from before an upgrade knows no preview, and `show` lists all but the bans that it does not follow.
  const rows = await ask(socket, { command: narrowed('preview-flush', request), ...request }).catch((error: Error) => {
    if (!error.message.includes('does not understand')) throw error;
    return ask(socket, { command: narrowed('show', request), ...request });
  });
  // A regex that selects only the very text that it spells holds no surprise.
  const loose = regexes.find(([, regex]) => {
    const text = regex.replace(/^\^|\$$/g, '').replace(/\\(\W)/g, '$1');
    return rows.some(({ values }) => !values.includes(text));
  });
  if (!loose) return;
  const values = [...new Set(rows.map((row) => row.values.join(' ')))];
  const listed = `${values.slice(0, examples).join(', ')}${values.length > examples ? ', ...' : ''}`;
  const where = !request.local && rows.some((row) => row.origins) ? ' on every node' : '';
  const count = `${values.length} ${values.length === 1 ? 'value' : 'values'}`;
  process.stderr.write(`${escapeText(`${loose.join('=')} is read as a regex, and selects ${count}: ${listed}`)}\n`);
  if (!(await askYesOrNo(`Flush ${count}${where}?`))) throw new Error('nothing was flushed');
}
