import { expect, test } from 'vitest';
import { checkRequirements, unmetNeeds } from '../../scripts/package/native/requirements.mjs';

const library = (name) => ` 0x0000000000000001 (NEEDED)             Shared library: [${name}]`;
const version = (name) => `  0x0010:   Name: ${name}  Flags: none  Version: 7`;

test('old symbols of the usual libraries are allowed', () => {
  const versions = ['GLIBC_2.2.5', 'GLIBC_2.9', 'GLIBC_2.28', 'GLIBCXX_3.4.9', 'CXXABI_1.3'].map(version);
  expect(unmetNeeds([library('libc.so.6'), library('libstdc++.so.6'), ...versions].join('\n'))).toEqual([]);
});

test('a newer symbol, one of an unknown kind and another library are each named', () => {
  const versions = ['GLIBC_2.34', 'GLIBCXX_3.4.29', 'GLIBC_ABI_DT_RELR'];
  const report = [library('libatomic.so.1'), ...versions.map(version)].join('\n');
  expect(unmetNeeds(report)).toEqual(['libatomic.so.1', ...versions]);
});

test("a program that is linked against this machine's glibc fails the check", () => {
  expect(() => checkRequirements(['/bin/ls'])).toThrow(/needs .*GLIBC_2\.3\d/);
});
