/* The threads are OpenMP's. A worker waits for its turn by spinning briefly, and then sleeps on a condition
 * variable. */
#include "base/threads.h"

#include <omp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/resource.h>

#include "base/context.h"

/* OpenMP's own waits spin for milliseconds, which is ruinous when the threads outnumber the free cores. */
static const double SPIN_SECONDS = 2e-4;

typedef struct {
  atomic_int holder;
  bool is_ending;
  pthread_mutex_t lock;
  pthread_cond_t passed;
} Turn;

void threads_set(int count) {
  enum { ADDRESSES_A_THREAD = 256 << 20 }; /* several times its stack and its arena */
  struct rlimit addresses;
  bool is_limited = getrlimit(RLIMIT_AS, &addresses) == 0 && addresses.rlim_cur != RLIM_INFINITY;
  rlim_t most = is_limited ? addresses.rlim_cur / ADDRESSES_A_THREAD : (rlim_t)count;
  omp_set_num_threads(most < 1 ? 1 : most < (rlim_t)count ? (int)most : count);
#pragma omp parallel if (is_limited)
  atomic_thread_fence(memory_order_seq_cst);
}

int threads_count(void) {
  return omp_get_max_threads();
}

static void await_turn(Turn *turn, int worker) {
  for (double start = clock_seconds(); clock_seconds() - start < SPIN_SECONDS;)
    if (atomic_load(&turn->holder) == worker) return;
  pthread_mutex_lock(&turn->lock);
  while (atomic_load(&turn->holder) != worker) pthread_cond_wait(&turn->passed, &turn->lock);
  pthread_mutex_unlock(&turn->lock);
}

static void pass_turn(Turn *turn, int worker) {
  pthread_mutex_lock(&turn->lock);
  atomic_store(&turn->holder, worker);
  pthread_cond_broadcast(&turn->passed);
  pthread_mutex_unlock(&turn->lock);
}

void threads_relay(const Relay *relay, int workers) {
  Turn turn = {0, false, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};
#pragma omp parallel
  for (int worker = omp_get_thread_num(); worker < workers;) {
    int next = (worker + 1) % (omp_get_num_threads() < workers ? omp_get_num_threads() : workers);
    await_turn(&turn, worker);
    bool goes_on = relay->in_turn(relay->data, worker, turn.is_ending) && !turn.is_ending;
    turn.is_ending = !goes_on;
    pass_turn(&turn, next);
    if (!goes_on) break;
    relay->apart(relay->data, worker);
  }
}
