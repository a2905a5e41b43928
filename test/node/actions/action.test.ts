import { expect, test } from 'vitest';
import { redact } from '../../../src/node/actions/action.ts';
import { substitute } from '../../../src/node/actions/trigger.ts';

test('substitution is one pass, and leaves other names alone', () => {
  const values = { ip: '<user>', user: '$& <ip>' };
  expect(substitute('<<ip>> <user><ip> <other> <constructor>', values)).toBe(
    '<<user>> $& <ip><user> <other> <constructor>',
  );
});

test('secrets are taken out of output, also where its start was cut off', () => {
  const variables = { TOKEN: 'abcdef123456', LONGER: 'abcdef123456-more', LEVEL: '1' };
  expect(redact('bad abcdef123456-more, abcdef123456, line 1', variables)).toBe('bad <LONGER>, <TOKEN>, line 1');
  expect(redact('f123456 is wrong', variables)).toBe('<TOKEN> is wrong');
});
