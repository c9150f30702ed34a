/* How many threads the parallel loops use. Results never depend on it. */
#pragma once

void threads_set(int count);
