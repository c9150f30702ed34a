#include "base/memory.h"

#include <gmp.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum { HUGE_PAGE_THRESHOLD = 4 << 20, RESERVE_BYTES = 32 << 20 };

static void *_Atomic reserve;
static atomic_bool reserve_spent;

/* Page faults and TLB misses dominate on large models. The advice covers the whole mapping, or realloc could not remap
 * it. */
static void *prefer_huge_pages(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (block && bytes >= HUGE_PAGE_THRESHOLD) {
    size_t offset = (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE);
    madvise((char *)block - offset, malloc_usable_size(block) + offset, MADV_HUGEPAGE);
  }
#endif
  return block;
}

void *memory_allocate(size_t count, size_t size, int fill) {
  size_t bytes;
  if (__builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX) return NULL;
  void *block = prefer_huge_pages(fill ? malloc(bytes ? bytes : 1) : calloc(bytes ? bytes : 1, 1), bytes);
  if (block && fill) memset(block, fill, bytes);
  return block;
}

void *memory_grow(void *block, size_t *capacity, size_t needed, size_t size) {
  size_t count = *capacity < 8 ? 16 : *capacity * 2, bytes;
  if (count < needed) count = needed;
  if (__builtin_mul_overflow(count, size, &bytes)) return NULL;
  void *grown = prefer_huge_pages(realloc(block, bytes), bytes);
  if (grown) *capacity = count;
  return grown;
}

void *memory_duplicate(const void *block, size_t count, size_t size) {
  void *copy = memory_allocate(count, size, 0);
  if (copy && count) memcpy(copy, block, count * size);
  return copy;
}

void memory_release(void *address) {
  void *block;
  memcpy(&block, address, sizeof block);
  free(block);
}

static void *gmp_reallocate(void *block, size_t old_size, size_t size) {
  (void)old_size;
  void *grown = realloc(block, size);
  if (grown) return grown;
  free(atomic_exchange(&reserve, NULL));
  reserve_spent = true;
  grown = realloc(block, size);
  if (!grown) abort(); /* GMP has no way to hear of a failure */
  return grown;
}

static void *gmp_allocate(size_t size) {
  return gmp_reallocate(NULL, 0, size);
}

static void refill_reserve(void) {
  if (!reserve) free(atomic_exchange(&reserve, malloc(RESERVE_BYTES)));
}

void memory_guard_gmp(void) {
  refill_reserve();
  mp_set_memory_functions(gmp_allocate, gmp_reallocate, NULL);
}

bool memory_reserve_was_spent(void) {
  if (reserve_spent && atomic_exchange(&reserve_spent, false)) return true;
  refill_reserve();
  return false;
}

static int compare_indices(const void *a, const void *b) {
  uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
  return (left > right) - (left < right);
}

void sort_indices(uint32_t *indices, size_t count) {
  if (count > 1) qsort(indices, count, sizeof *indices, compare_indices);
}

double memory_available(void) {
  double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  struct rlimit limit;
  if (getrlimit(RLIMIT_AS, &limit) == 0 && (double)limit.rlim_cur < bytes) bytes = (double)limit.rlim_cur;
  FILE *group = fopen("/sys/fs/cgroup/memory.max", "re");
  char line[32];
  double allowed = group && fgets(line, sizeof line, group) ? strtod(line, NULL) : 0;
  if (group) (void)fclose(group);
  return allowed > 0 && allowed < bytes ? allowed : bytes;
}
