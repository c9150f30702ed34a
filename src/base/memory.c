/* The memory limit is compared with the resident size of the process, before each large allocation and at polls. GMP
 * cannot report a failed allocation, so a reserve block is freed to let its operation finish. */
#include "base/memory.h"

#include <fcntl.h>
#include <gmp.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/cgroup.h"
#include "base/limits.h"

/* A product or a quotient needs several times the space of its operands; the reserve covers the next of them. */
enum { MEDIUM_BLOCK = 256 << 10, HEAP_STEP = 8 << 20 };

/* Set if the process is ours to tune. */
static char *heap_start;

enum { HUGE_PAGE_THRESHOLD = 4 << 20, LARGE_BLOCK = 16 << 20, LEAST_RESERVE = 32 << 20, RESERVE_A_BYTE = 32 };

static const double SECONDS_A_LOOK = 0.005;

static void *_Atomic reserve;
static atomic_size_t reserve_bytes;
static atomic_bool reserve_spent;

static double resident_bytes(void) {
  char line[128] = "", *rest;
  int descriptor = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return 0;
  ssize_t length = read(descriptor, line, sizeof line - 1);
  close(descriptor);
  (void)strtod(line, &rest);
  return length > 0 ? strtod(rest, NULL) * (double)sysconf(_SC_PAGESIZE) : 0;
}

double memory_room(void) {
  return (double)limit_of(LIMIT_MEMORY) - resident_bytes();
}

bool memory_has_room(size_t bytes) {
  if ((double)bytes <= memory_room()) return true;
  malloc_trim(0);
  return (double)bytes <= memory_room();
}

AleaStatus memory_failure(Context *ctx) {
  struct rlimit addresses;
  if (getrlimit(RLIMIT_AS, &addresses) == 0 && addresses.rlim_cur < limit_of(LIMIT_MEMORY))
    return FAIL(ALEA_NO_MEMORY, "out of memory; ulimit -v allows %.3g GB", (double)addresses.rlim_cur * 1e-9);
  return FAIL(ALEA_NO_MEMORY,
              "out of memory; the limit is %.3g GB, and limits{ memory = ... } or ALEA_LIMITS changes it",
              (double)limit_of(LIMIT_MEMORY) * 1e-9);
}

/* Page faults and TLB misses dominate on large models. The advice covers the whole mapping, or realloc could not remap
 * it. */
static void *prefer_huge_pages(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (!block || bytes < MEDIUM_BLOCK) return block;
  char *start = (char *)block - (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE), *heap_end = sbrk(0);
  if (heap_start && start >= heap_start && start < heap_end)
    madvise(start, (size_t)(heap_end - start), MADV_HUGEPAGE);
  else if (bytes >= HUGE_PAGE_THRESHOLD)
    madvise(start, malloc_usable_size(block) + (size_t)((char *)block - start), MADV_HUGEPAGE);
#endif
  return block;
}

void memory_tune_heap(void) {
#ifdef M_TOP_PAD
  heap_start = sbrk(0);
  mallopt(M_MMAP_THRESHOLD, HUGE_PAGE_THRESHOLD);
  mallopt(M_TOP_PAD, HEAP_STEP);
  mallopt(M_TRIM_THRESHOLD, 4 * HEAP_STEP);
#endif
}

void *memory_allocate(size_t count, size_t size, int fill) {
  size_t bytes;
  if (__builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX) return NULL;
  /* Zeroed pages cost nothing until they are used, and then the polls see them. */
  if (bytes >= LARGE_BLOCK && !memory_has_room(fill ? bytes : bytes / 4)) return NULL;
  void *block = prefer_huge_pages(fill ? malloc(bytes ? bytes : 1) : calloc(bytes ? bytes : 1, 1), bytes);
  if (block && fill) memset(block, fill, bytes);
  return block;
}

void *memory_grow(void *block, size_t *capacity, size_t needed, size_t size) {
  size_t count = *capacity < 8 ? 16 : *capacity * 2, bytes;
  if (count < needed) count = needed;
  if (__builtin_mul_overflow(count, size, &bytes)) return NULL;
  if (bytes >= LARGE_BLOCK && !memory_has_room((needed - *capacity) * size)) return NULL;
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

/* Keeps the old reserve if there is no room for the new one. */
static bool renew_reserve(size_t bytes) {
  void *block = malloc(bytes);
  if (block) reserve_bytes = bytes;
  if (block) free(atomic_exchange(&reserve, block));
  return block != NULL;
}

static void *gmp_reallocate(void *block, size_t old_size, size_t size) {
  (void)old_size;
  if (size > LEAST_RESERVE / RESERVE_A_BYTE && size > reserve_bytes / RESERVE_A_BYTE && reserve &&
      !renew_reserve(size * RESERVE_A_BYTE))
    reserve_spent = true;
  void *grown = realloc(block, size);
  if (grown) return grown;
  free(atomic_exchange(&reserve, NULL));
  reserve_spent = true;
  grown = realloc(block, size);
  if (!grown) abort(); /* GMP cannot handle a failed allocation */
  return grown;
}

static void *gmp_allocate(size_t size) {
  return gmp_reallocate(NULL, 0, size);
}

void memory_guard_gmp(void) {
  if (!reserve) renew_reserve(LEAST_RESERVE);
  limit_of(LIMIT_MEMORY); /* found out before any thread asks */
  mp_set_memory_functions(gmp_allocate, gmp_reallocate, NULL);
}

AleaStatus memory_check(Context *ctx) {
  if (reserve_spent && atomic_exchange(&reserve_spent, false)) return memory_failure(ctx);
  /* With too little room for the whole reserve, a small one still lets the user look around and free something. */
  if (!reserve && !renew_reserve(LEAST_RESERVE) && !renew_reserve(LEAST_RESERVE / RESERVE_A_BYTE))
    return memory_failure(ctx);
  double now = clock_seconds();
  if (now < ctx->next_look) return ALEA_OK;
  ctx->next_look = now + SECONDS_A_LOOK;
  return memory_has_room(0) ? ALEA_OK : memory_failure(ctx);
}

static int compare_indices(const void *a, const void *b) {
  uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
  return (left > right) - (left < right);
}

void sort_indices(uint32_t *indices, size_t count) {
  if (count > 1) qsort(indices, count, sizeof *indices, compare_indices);
}

double memory_of_machine(void) {
  double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  double allowed = cgroup_memory_limit("");
  return allowed < bytes ? allowed : bytes;
}

double memory_available(void) {
  double bytes = (double)limit_of(LIMIT_MEMORY);
  struct rlimit limit;
  return getrlimit(RLIMIT_AS, &limit) == 0 && (double)limit.rlim_cur < bytes ? (double)limit.rlim_cur : bytes;
}
