/** How many parent processes are searched for the administrator's SSH connection. */
export const MAX_ANCESTORS = 64;

/** How deep `Include` is followed in sshd's config, which is as deep as sshd itself goes. */
export const MAX_INCLUDE_DEPTH = 16;
