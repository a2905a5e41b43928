// An example plugin: `type: deny-file` keeps a file with one line for each banned value, for a web server or proxy
// to read. docs/plugins.md explains it.
import { rename, writeFile } from 'node:fs/promises';

/** @type {import('reaction-p2p').PluginFactory} */
export default function denyFile({ options: { path }, log }) {
  // By `trigger.id`, so that one filter's unban does not lift another's ban of the same value.
  const lines = new Map();
  let writing = Promise.resolve();
  let next;

  // Many calls are in flight at once. All that arrive during one write share the next.
  function save() {
    next ??= writing.then(async () => {
      next = undefined;
      await writeFile(`${path}.new`, [...new Set(lines.values())].map((line) => `${line}\n`).join(''));
      await rename(`${path}.new`, path);
    });
    writing = next.catch(() => {});
    return next;
  }

  return {
    check: ({ actions }) =>
      actions
        .filter(({ options }) => typeof options.add !== 'string' && options.remove !== true)
        .map((use) => ({ use, message: 'deny-file needs "add: LINE" or "remove: true"' })),

    // At start the list is empty, and the daemon replays the bans that still stand.
    async start() {
      if (typeof path !== 'string') throw new Error('set options.path in the plugins section');
      await save();
      log.info(`keeping ${path}`);
    },

    actions: {
      'deny-file'({ options }, trigger) {
        const line = options.remove ? undefined : trigger.substitute(options.add);
        // Strangers write the values.
        if (line?.match(/[\r\n]/)) throw new Error('the value holds a line break');
        if (line === undefined) lines.delete(trigger.id);
        else lines.set(trigger.id, line);
        return save();
      },
    },
  };
}
