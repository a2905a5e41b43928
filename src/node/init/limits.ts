/** How many parent processes are searched for the administrator's SSH connection. */
export const MAX_ANCESTORS = 64;

/** How deep `Include` is followed in sshd's config, which is as deep as sshd itself goes. */
export const MAX_INCLUDE_DEPTH = 16;

/** How many of an engine's running containers are looked at, and how long it may take for all of them. */
export const MAX_CONTAINERS = 1000;
export const ENGINE_TIME_MS = 60_000;
