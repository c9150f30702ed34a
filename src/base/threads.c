#include "base/threads.h"

#include <omp.h>

void threads_set(int count) {
  omp_set_num_threads(count);
}
