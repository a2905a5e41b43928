import { expect, test } from 'vitest';
import { startApache } from '../support/apache.ts';
import { browse, converse, greetPostfix, plain } from '../support/clients.ts';
import { SMTP_PORTS, startMailServers } from '../support/mail-servers.ts';
import { testNetwork } from '../support/namespaces.ts';
import { eventually, program } from '../support/reaction.ts';
import { ACCOUNT, ServerMachine } from '../support/server-machine.ts';

/** The `retry` that `init` gives to logins on the web and to mail. */
const RETRY = 10;

/** Three machines and their daemons are slow to start on a busy host. */
const TIMEOUT = 300_000;

const SERVICES = {
  nginx: (machine) => machine.startNginx(),
  apache: startApache,
  mail: (machine) => machine.startRsyslog().then(() => startMailServers(machine)),
};

async function setUp(network, name) {
  const host = network.host(name);
  const machine = await ServerMachine.on(host);
  await SERVICES[name](machine);
  await machine.exec([program, 'init']);
  const json = async (command) => JSON.parse((await machine.run([program, command, '-f', 'json'])).stdout);
  return { name, address: host.ipv4, machine, json };
}

test(
  "an nginx, an Apache and a mail server, set up by init and joined by token, block each other's offenders",
  async () => {
    const network = testNetwork();
    const servers = await Promise.all(Object.keys(SERVICES).map((name) => setUp(network, name)));
    const [nginx, apache, mail] = servers;
    const [prober, webGuesser, smtpGuesser, imapGuesser, visitor] = ['a', 'b', 'c', 'd', 'e'].map(network.host);
    const offenders = [prober, webGuesser, smtpGuesser, imapGuesser];

    for (const server of servers) {
      server.log = server.machine.spawn([program, 'start']);
      await eventually(() => expect(server.log()).toContain(' started with '));
    }
    for (const { name, machine } of [apache, mail]) {
      const token = await nginx.machine.exec([program, 'invite', '--name', 'nginx']);
      await machine.exec([program, 'join', token.trim(), '--name', name]);
    }
    const allServers = (from) =>
      Promise.all([browse(from, nginx.address), browse(from, apache.address), greetPostfix(from, mail.address)]);
    const everyone = (answer) => Array(servers.length).fill(answer);
    for (const offender of offenders) expect(await allServers(offender)).toEqual(everyone('answer'));

    // A ban may cut off the answer to the last failure, so nothing depends on that answer.
    const curl = ['curl', '--disable', '--silent', '--noproxy', '*', '--max-time', '20'];
    const probes = ['/.env', '/.git/config', '/.aws/credentials'].map((path) => `http://${nginx.address}${path}`);
    const guesses = [`--user`, `${ACCOUNT.name}:wrong`, `http://${apache.address}/basic/?[1-${RETRY}]`];
    const wrong = plain(ACCOUNT.name, 'wrong');
    const repeat = (step) => [...Array(RETRY - 1).fill(step), [step[0]]];
    const smtp = [[null, '220 '], ['EHLO client.example', '250 '], ...repeat([`AUTH PLAIN ${wrong}`, '535 '])];
    const imap = ['tls', [null, String.raw`\* OK \[CAPA`], [`a AUTHENTICATE PLAIN ${wrong}`, 'a NO']];
    await Promise.all([
      prober.run([...curl, ...probes]),
      webGuesser.run([...curl, ...guesses]),
      converse(smtpGuesser, { host: mail.address, port: SMTP_PORTS.cyrus }, smtp),
      ...Array.from({ length: RETRY }, () => converse(imapGuesser, { host: mail.address, port: 993 }, imap)),
    ]);

    const silence = offenders.map(() => everyone('silence'));
    await eventually(async () => expect(await Promise.all(offenders.map(allServers))).toEqual(silence), 60_000);
    expect(await allServers(visitor)).toEqual(everyone('answer'));
    for (const { json } of servers)
      await eventually(async () => expect(await json('status')).toMatchObject({ healthy: true }));

    // The Apache server has no filter of the name that banned this one.
    await apache.machine.exec([program, 'flush', `ip=${smtpGuesser.ipv4}`]);
    await eventually(async () => expect(await allServers(smtpGuesser)).toEqual(everyone('answer')));
    expect(await allServers(imapGuesser)).toEqual(everyone('silence'));
  },
  TIMEOUT,
);
