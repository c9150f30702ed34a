/* The baseline for grids: the power network's safety task with its transition matrix in compressed rows, on the same
 * kernel and threads. Only rows and columns in the band are kept, and no entry below 1e-10. It prints the value at a
 * centre, the seconds of building and of the steps, the entries and the peak memory. */
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

#include "continuous/grid.h"

enum { CELLS = 100, STATES = CELLS * CELLS, LOADS = 3, SHARES = 11, ACTIONS = LOADS * SHARES, HORIZON = 100 };

static const double RETENTION = 0.93, OUTPUT = 0.7, LEAST_ENTRY = 1e-10;

typedef struct {
  Indices states; /* in the band */
  VECTOR(size_t) ends;
  Indices columns;
  VECTOR(double) entries;
} Matrix;

static NoiseTerm truncated(double scale, double mean, double deviation) {
  return (NoiseTerm){NOISE_NORMAL, scale * deviation, {-mean / deviation, (2 - mean) / deviation}};
}

static AleaStatus build_grid(Grid *grid, Context *ctx) {
  static CellValue means[2 * STATES];
  NoiseTerm first[] = {truncated(RETENTION, 0.1, 0.03), truncated(-RETENTION, 0.2, 0.05)};
  NoiseTerm second[] = {truncated(RETENTION, 0.05, 0.01), truncated(-RETENTION, 0.4, 0.07)};
  NoiseDistribution laws[] = {{RETENTION * (0.1 - 0.2), {first, 2}}, {RETENTION * (0.05 - 0.4), {second, 2}}};
  *grid = (Grid){2, 1, ACTIONS, .clamps = true, .axes = {{{0, 2}, CELLS}, {{0, 2}, CELLS}}};
  TRY(grid_init(grid, (const NoiseDistribution *[]){&laws[0], &laws[1]}, false, ctx));
  for (uint32_t action = 0; action < ACTIONS; action++) {
    uint32_t load = action / SHARES;
    double power = OUTPUT * (0.8 + 0.1 * load), share = 0.1 * (action % SHARES);
    for (size_t cell = 0; cell < STATES; cell++) {
      CellValue *mean = &means[2 * cell];
      grid_cell_box(grid, cell, mean);
      for (int d = 0; d < 2; d++) mean[d] = cell_value_of(RETENTION * (mean[d].at + power * (d ? 1 - share : share)));
    }
    grid_set_drift(grid, 0, action, &(CellTable){2, means});
  }
  return ALEA_OK;
}

static AleaStatus build_matrix(const Grid *grid, Matrix *matrix, Context *ctx) {
  static double row[STATES + 1];
  for (uint32_t cell = 0; cell < STATES; cell++) {
    CellValue box[2];
    grid_cell_box(grid, cell, box);
    if (box[0].at > 0.2 && box[0].at < 1.5 && box[1].at > 0.2 && box[1].at < 1.5) PUSH(matrix->states, cell);
  }
  PUSH(matrix->ends, 0);
  for (size_t move = 0; move < matrix->states.count * ACTIONS; move++) {
    memset(row, 0, sizeof row);
    TRY(grid_add_row(grid, (size_t)matrix->states.items[move / ACTIONS] * ACTIONS + move % ACTIONS, row, ctx));
    for (uint32_t column = 0; column < matrix->states.count; column++) {
      if (row[matrix->states.items[column]] < LEAST_ENTRY) continue;
      PUSH(matrix->columns, column);
      PUSH(matrix->entries, row[matrix->states.items[column]]);
    }
    PUSH(matrix->ends, matrix->entries.count);
  }
  return ALEA_OK;
}

static void step(const Matrix *matrix, const double *values, double *earlier) {
#pragma omp parallel for schedule(static)
  for (size_t state = 0; state < matrix->states.count; state++) {
    earlier[state] = 0;
    for (size_t move = state * ACTIONS; move < (state + 1) * ACTIONS; move++) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (size_t i = matrix->ends.items[move]; i < matrix->ends.items[move + 1]; i++)
        sum += matrix->entries.items[i] * values[matrix->columns.items[i]];
      if (sum > earlier[state]) earlier[state] = sum;
    }
  }
}

int main(void) {
  static Grid grid;
  static Matrix matrix;
  static double values[2][STATES];
  Context context = {0};
  struct rusage usage;
  double start = clock_seconds();
  if (build_grid(&grid, &context) != ALEA_OK || build_matrix(&grid, &matrix, &context) != ALEA_OK) {
    (void)fprintf(stderr, "%s\n", context.message);
    return 1;
  }
  double built = clock_seconds();
  for (size_t state = 0; state < STATES; state++) values[0][state] = 1;
  for (int taken = 0; taken < HORIZON; taken++) step(&matrix, values[taken % 2], values[(taken + 1) % 2]);
  getrusage(RUSAGE_SELF, &usage);
  printf("%.10f %.3f %.3f %zu %ld\n", values[HORIZON % 2][0], built - start, clock_seconds() - built,
         matrix.entries.count, usage.ru_maxrss);
  return 0;
}
