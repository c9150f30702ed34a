/* Finds the memory that Linux's control groups allow this process, as under Slurm, systemd or a container. The kernel
 * kills a process that exceeds it without a message, so Alea's own limit must lie below it. */
#pragma once

/* The least limit of the process's groups and of those above them, in bytes, or infinity. Both versions of control
 * groups count. All paths are read below `root`, which is "" but in tests. */
double cgroup_memory_limit(const char *root);
