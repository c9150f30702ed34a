/* The limit of the control groups, read from a mock of /proc and /sys in a temporary folder. */
#include <ftw.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <cmocka.h>

#include "base/cgroup.h"

static char root[64];

static int make_root(void **state) {
  (void)state;
  (void)snprintf(root, sizeof root, "/tmp/alea-cgroup-XXXXXX");
  return mkdtemp(root) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *facts, int type, struct FTW *place) {
  (void)facts, (void)type, (void)place;
  return remove(path);
}

static int remove_root(void **state) {
  (void)state;
  return nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void put(const char *name, const char *content) {
  char path[256];
  (void)snprintf(path, sizeof path, "%s/%s", root, name);
  for (char *slash = strchr(path + strlen(root) + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    mkdir(path, 0700);
    *slash = '/';
  }
  FILE *file = fopen(path, "w");
  assert_true(file && fputs(content, file) >= 0 && fclose(file) == 0);
}

static void finds_the_limit_of_a_job_in_version_2(void **state) {
  (void)state;
  assert_true(isinf(cgroup_memory_limit(root)));
  put("proc/self/cgroup", "0::/slurm/job_7/step_0/task_0\n");
  put("sys/fs/cgroup/slurm/job_7/step_0/task_0/memory.max", "max\n");
  put("sys/fs/cgroup/slurm/job_8/memory.max", "1000\n");
  assert_true(isinf(cgroup_memory_limit(root)));
  put("sys/fs/cgroup/slurm/job_7/memory.max", "4000000000\n");
  put("sys/fs/cgroup/slurm/memory.max", "9000000000\n");
  assert_true(cgroup_memory_limit(root) == 4e9);
}

static void finds_the_limit_of_a_job_in_version_1(void **state) {
  (void)state;
  put("proc/self/cgroup", "9:cpu,cpuacct:/other\n4:hugetlb,memory:/slurm/job_7/step_0\n0::/\n");
  put("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1000\n");
  put("sys/fs/cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes", "9223372036854771712\n");
  put("sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "2000000000\n");
  assert_true(cgroup_memory_limit(root) == 2e9);
}

static void follows_the_mounts_of_a_container(void **state) {
  (void)state;
  put("proc/self/cgroup", "4:memory:/box/a1/inner\n");
  put("proc/self/mountinfo", "30 24 0:26 /box/a1 /groups/mem ro,nosuid shared:9 - cgroup cgroup rw,memory\n"
                             "31 24 0:27 /box/a1 /groups/cpu ro,nosuid - cgroup cgroup rw,cpu\n");
  put("groups/cpu/memory.limit_in_bytes", "1000\n");
  put("groups/mem/memory.limit_in_bytes", "800000000\n");
  put("groups/mem/inner/memory.limit_in_bytes", "500000000\n");
  assert_true(cgroup_memory_limit(root) == 5e8);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup_teardown(finds_the_limit_of_a_job_in_version_2, make_root, remove_root),
      cmocka_unit_test_setup_teardown(finds_the_limit_of_a_job_in_version_1, make_root, remove_root),
      cmocka_unit_test_setup_teardown(follows_the_mounts_of_a_container, make_root, remove_root),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
