import { spawn } from 'node:child_process';
import { readdirSync, readlinkSync, readSync, write, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { LIST_TRANSACTION_BYTES, TOOL_TIMEOUT_MS } from './limits.ts';
import { toolPath } from './tool.ts';

/**
 * A socket to the kernel's packet filter, which is what nft and ipset use themselves.
 *
 * Node cannot open one, and a helper that stayed would take 4 to 5 MB. So Perl or Python opens it, sends it over Node's
 * IPC channel and exits. Node makes no handle of a socket of this kind, but keeps it open for as long as the channel,
 * and plain reads and writes work on it. The helper sends its own end of the channel along, so that it does not close.
 */
export interface NetlinkSocket {
  /** For a question, which the kernel answers at once. */
  sendNow(datagram: Buffer): void;
  /** For a change, which may have to wait for another program's. */
  send(datagram: Buffer): Promise<unknown>;
  /** Returns the datagram's length, and throws if there is none. */
  receive(into: Buffer): number;
  close(): void;
}

/** Perl has no function for sendmsg, so it needs the number of the system call. */
const SENDMSG = ({ x64: 46, arm64: 211, riscv64: 211 } as Record<string, number>)[process.arch];

/**
 * Both open a non-blocking NETLINK_NETFILTER socket, and send its inode number as the text of the message. They enlarge
 * its buffer as far as they may, with SO_SNDBUF and then SO_SNDBUFFORCE.
 */
const PERL = `
length(pack "P", "") == 8 and socket(my $socket, 16, 3 | 2048, 12) or exit 1;
setsockopt($socket, 1, $_, ${LIST_TRANSACTION_BYTES[0]}) for 7, 32;
my $text = (stat $socket)[1] . "\\n";
my $vector = pack "P Q", $text, length $text;
my $rights = pack "Q i i i i", 24, 1, 1, fileno $socket, 3;
my $message = pack "Q Q P Q P Q Q", 0, 0, $vector, 1, $rights, 24, 0;
syscall(${SENDMSG}, 3, $message, 0)`;
const PYTHON = `
import array, contextlib, os, socket
link = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 12)
with contextlib.suppress(OSError):
    for option in 7, 32: link.setsockopt(socket.SOL_SOCKET, option, ${LIST_TRANSACTION_BYTES[0]})
rights = (socket.SOL_SOCKET, socket.SCM_RIGHTS, array.array("i", [link.fileno(), 3]))
socket.socket(socket.AF_UNIX, fileno=3).sendmsg([b"%d\\n" % os.fstat(link.fileno()).st_ino], [rights])`;

export const OPENERS: readonly string[][] = [
  ...(SENDMSG ? [['perl', '-e', PERL]] : []),
  ['python3', '-I', '-S', '-c', PYTHON],
];

/** Resolves to nothing if none of the commands can open one. */
export async function openNetlinkSocket(openers = OPENERS): Promise<NetlinkSocket | undefined> {
  for (const opener of openers) {
    const socket = await openWith(opener).catch(() => undefined);
    if (socket) return socket;
  }
  return undefined;
}

async function openWith([program = '', ...args]: string[]): Promise<NetlinkSocket | undefined> {
  const helper = spawn(program, args, { env: { PATH: toolPath() }, stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
  const inode = await new Promise((resolve) => {
    const timer = setTimeout(() => helper.kill('SIGKILL'), TOOL_TIMEOUT_MS);
    for (const event of ['message', 'disconnect', 'error']) {
      helper.on(event, (value) => {
        clearTimeout(timer);
        resolve(value);
      });
    }
  });
  const close = (): void => {
    if (helper.connected) helper.disconnect();
  };
  const descriptor = typeof inode === 'number' ? descriptorOf(inode) : undefined;
  if (descriptor === undefined) {
    close();
    return undefined;
  }
  helper.channel?.unref();
  const open = (): number => {
    // Once the channel is closed, the number may stand for any other file.
    if (!helper.connected) throw new Error('the netlink socket is closed');
    return descriptor;
  };
  return {
    sendNow: (datagram) => writeSync(open(), datagram),
    send: (datagram) => writeLater(open(), datagram),
    receive: (into) => readSync(open(), into, 0, into.length, null),
    close,
  };
}

const writeLater = promisify(write);

function descriptorOf(inode: number): number | undefined {
  try {
    return readdirSync('/proc/self/fd')
      .map(Number)
      .find((descriptor) => targetOf(descriptor) === `socket:[${inode}]`);
  } catch {
    return undefined;
  }
}

function targetOf(descriptor: number): string | undefined {
  try {
    return readlinkSync(`/proc/self/fd/${descriptor}`);
  } catch {
    // It was closed after the folder was listed.
    return undefined;
  }
}
