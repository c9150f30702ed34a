/* The process's groups are listed in /proc/self/cgroup. Each is looked up under the usual mount point and under those
 * in /proc/self/mountinfo. */
#include "base/cgroup.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LINE = 2 * PATH_MAX };

static FILE *open_below(const char *folder, const char *name) {
  char path[2 * LONGEST_LINE];
  return snprintf(path, sizeof path, "%s/%s", folder, name) < (int)sizeof path ? fopen(path, "re") : NULL;
}

/* Version 2 writes "max" for no limit, and version 1 a huge number. */
static double read_limit(const char *folder, const char *name) {
  FILE *file = open_below(folder, name);
  char line[32];
  double bytes = file && fgets(line, sizeof line, file) ? (double)strtoull(line, NULL, 10) : 0;
  if (file) (void)fclose(file);
  return bytes > 0 ? bytes : INFINITY;
}

/* Slurm sets the limit on the job, and runs the process in a group two or three levels below it. */
static double least_on_the_way_up(const char *root, const char *mount, const char *group, bool is_version_1) {
  char folder[LONGEST_LINE];
  if (snprintf(folder, sizeof folder, "%s%s%s", root, mount, group) >= (int)sizeof folder) return INFINITY;
  double least = INFINITY;
  for (char *end = folder + strlen(folder); end && end >= folder + strlen(root) + strlen(mount);
       end = strrchr(folder, '/')) {
    *end = '\0';
    least = fmin(least, read_limit(folder, is_version_1 ? "memory.limit_in_bytes" : "memory.max"));
  }
  return least;
}

static bool lists_memory(const char *list) {
  for (const char *item = list; item; item = strchr(item, ',') ? strchr(item, ',') + 1 : NULL)
    if (strcspn(item, ",\n") == strlen("memory") && strncmp(item, "memory", strlen("memory")) == 0) return true;
  return false;
}

/* A line of mountinfo names the group that is mounted and where, and after a dash the type and its options. */
static double least_in_mounts(const char *root, const char *group, bool is_version_1) {
  double least =
      least_on_the_way_up(root, is_version_1 ? "/sys/fs/cgroup/memory" : "/sys/fs/cgroup", group, is_version_1);
  FILE *mounts = open_below(root, "proc/self/mountinfo");
  char line[LONGEST_LINE], top[1024], mount[1024], type[16], options[1024];
  while (mounts && fgets(line, sizeof line, mounts)) {
    const char *dash = strstr(line, " - ");
    if (!dash || sscanf(line, "%*s %*s %*s %1023s %1023s", top, mount) != 2 ||
        sscanf(dash, " - %15s %*s %1023s", type, options) != 2 ||
        (is_version_1 ? strcmp(type, "cgroup") != 0 || !lists_memory(options) : strcmp(type, "cgroup2") != 0))
      continue;
    size_t mounted = strcmp(top, "/") == 0 ? 0 : strlen(top);
    if (strncmp(group, top, mounted) == 0 && (group[mounted] == '/' || group[mounted] == '\0'))
      least = fmin(least, least_on_the_way_up(root, mount, group + mounted, is_version_1));
  }
  if (mounts) (void)fclose(mounts);
  return least;
}

/* Each line is "number:controllers:group", and version 2 lists no controller. */
double cgroup_memory_limit(const char *root) {
  double least = least_on_the_way_up(root, "/sys/fs/cgroup", "", false);
  FILE *groups = open_below(root, "proc/self/cgroup");
  char line[PATH_MAX];
  while (groups && fgets(line, sizeof line, groups)) {
    line[strcspn(line, "\n")] = '\0';
    char *controllers = strchr(line, ':'), *group = controllers ? strchr(++controllers, ':') : NULL;
    if (!group) continue;
    *group++ = '\0';
    if (!*controllers || lists_memory(controllers)) least = fmin(least, least_in_mounts(root, group, *controllers));
  }
  if (groups) (void)fclose(groups);
  return least;
}
