// Actions that start no process, so that a row measures the daemon and not thousands of forks.
import { writeFileSync } from 'node:fs';

export default () => ({
  actions: {
    nothing() {},
    mark: ({ options }, { values }) => writeFileSync(`${options.directory}/${values.ip}`, ''),
  },
});
