/* Most boxes meet at most three points on each coordinate, and that case is unrolled. */
#include "continuous/composition.h"

enum { WIDEST_WINDOW = 2048, SMALL_WINDOW = 27 };

#define INLINED static inline __attribute__((always_inline))

/* The box along one coordinate, measured from the first of the `count` points that it meets. */
typedef struct {
  double low, high;
  double reach; /* half its length; infinite if it was cut to the lattice */
  size_t count;
} Side;

bool drift_is_diagonal(const MeanLattice *lattice, const CellForms *drift) {
  bool holds = drift->is_uniform && lattice->coordinate_count == drift->axes;
  for (uint32_t output = 0; holds && output < drift->axes; output++) {
    const double *form = cell_form(drift, 0, output);
    holds = form[1] <= LATTICE_SLACK;
    for (uint32_t d = 0; d < drift->axes; d++) holds &= d == output ? form[2 + d] >= 0 : form[2 + d] == 0;
  }
  return holds;
}

/* Replaces the three values that lie `stride` apart by those at the ends of the side, in `to`. */
INLINED void lower_short_chord(const Pair *from, Side side, double bend, size_t stride, Pair *to) {
  Pair down = from[0] - from[stride], up = from[2 * stride] - from[stride];
  Pair middle = from[stride] - pair_max(down + up, pair_of(0)) * bend;
  to[0] = middle + (1 - side.low) * down;
  to[stride] = middle + (side.high > 1 ? (side.high - 1) * up : (1 - side.high) * down);
}

static void lower_chord(const Pair *from, Side side, size_t stride, Pair *to) {
  const Pair *last = from + (side.count - 2) * stride;
  Pair low = from[0] + side.low * (from[stride] - from[0]), excess = pair_of(0);
  Pair high = last[0] + (side.high - (double)(side.count - 2)) * (last[stride] - last[0]);
  for (size_t i = 1; i + 1 < side.count; i++)
    excess = pair_max(excess, low + ((double)i - side.low) / (side.high - side.low) * (high - low) - from[i * stride]);
  to[0] = low - excess;
  to[stride] = high - excess;
}

INLINED void bound_on_small_box(const Pair *window, const Coordinate *coordinates, const Side *sides, uint32_t count,
                                Pair *box) {
  Pair points[SMALL_WINDOW];
  size_t size = count == 1 ? 3 : count == 2 ? 9 : 27;
#pragma GCC unroll 27
  for (size_t i = 0; i < size; i++)
    points[i] = window[i % 3 * coordinates[0].stride + (count > 1 ? i / 3 % 3 * coordinates[1].stride : 0) +
                       (count > 2 ? i / 9 * coordinates[2].stride : 0)];
#pragma GCC unroll 3
  for (uint32_t c = 0; c < count; c++) {
    Side side = sides[c];
    double bend = side.high > 1 ? (1 - side.low) * (side.high - 1) / (side.high - side.low) : 0;
    size_t inner = (size_t)1 << c;
    size /= 3;
#pragma GCC unroll 9
    for (size_t line = 0; line < size * inner; line++)
      lower_short_chord(points + line / inner * 3 * inner + line % inner, side, bend, inner,
                        points + line / inner * 2 * inner + line % inner);
  }
  size_t corners = (size_t)1 << count;
#pragma GCC unroll 8
  for (size_t i = 0; i < corners; i++) box[i] = points[i];
}

static void bound_on_box(const Pair *window, const Coordinate *coordinates, const Side *sides, uint32_t count,
                         size_t size, Pair *box) {
  Pair points[WIDEST_WINDOW];
  size_t index[MOST_FORM_AXES] = {0};
  for (size_t i = 0; i < size; i++) {
    points[i] = *window;
    uint32_t c = 0;
    for (; c < count && index[c] + 1 == sides[c].count; index[c++] = 0) window -= index[c] * coordinates[c].stride;
    if (c < count) index[c]++, window += coordinates[c].stride;
  }
  for (uint32_t c = 0; c < count; c++) {
    size_t inner = (size_t)1 << c;
    size /= sides[c].count;
    for (size_t outer = 0; outer < size; outer++)
      for (size_t i = 0; i < inner; i++)
        lower_chord(points + outer * sides[c].count * inner + i, sides[c], inner, points + outer * 2 * inner + i);
  }
  memcpy(box, points, sizeof(Pair) << count);
}

/* Between the values at the corners and the coefficients of the products of coordinates, which run from -1 to 1. */
INLINED void walsh_transform(Pair *values, uint32_t count, bool to_corners) {
  uint32_t corners = 1U << count;
#pragma GCC unroll 3
  for (uint32_t c = 0; c < count; c++)
#pragma GCC unroll 8
    for (uint32_t low = 0; low < corners; low++) {
      if (low >> c & 1) continue;
      Pair a = values[low], b = values[low | 1U << c];
      values[low] = to_corners ? a - b : (a + b) / 2;
      values[low | 1U << c] = to_corners ? a + b : (b - a) / 2;
    }
}

INLINED void pull_back(const Composition *composition, const CellForms *drift, const Side *sides, uint32_t count,
                       uint32_t axes, Pair *box, Pair *corners) {
  double own_share[MOST_FORM_AXES];
  walsh_transform(box, count, false);
  for (uint32_t term = 0; term < 1U << axes; term++) corners[term] = term ? pair_of(0) : box[0];
  for (uint32_t c = 0; c < count; c++) {
    const double *slopes = cell_form(drift, composition->cell, composition->lattice->coordinates[c].output) + 2;
    double unit = sides[c].reach > 1e-200 ? 1 / sides[c].reach : 0, rest = 1;
    for (uint32_t d = 0; d < axes; d++) {
      corners[1U << d] += box[1U << c] * (slopes[d] * unit);
      rest -= fabs(slopes[d] * unit);
    }
    corners[0] -= pair_abs(box[1U << c]) * rest;
    own_share[c] = c < axes ? slopes[c] * unit : 0;
  }
  for (uint32_t term = 3; term < 1U << count; term++) {
    if (!(term & (term - 1))) continue;
    double share = 1;
    for (uint32_t c = 0; c < count; c++) share *= term >> c & 1 ? own_share[c] : 1;
    if (term < 1U << axes) corners[term] += box[term] * share;
    corners[0] -= pair_abs(box[term]) * (1 - fabs(share));
  }
  walsh_transform(corners, axes, true);
}

/* Returns the first point. Beyond the lattice the function is constant in the mean, so a box may be cut there. */
INLINED size_t place_side(const Composition *composition, const CellForms *drift, uint32_t c, uint32_t axes,
                          Side *side) {
  const Coordinate *coordinate = &composition->lattice->coordinates[c];
  const double *form = cell_form(drift, composition->cell, c < axes ? c : coordinate->output);
  double centre = cell_form_centre(drift, form, composition->place, axes),
         reach = form[1] > LATTICE_SLACK ? form[1] : 0;
  for (uint32_t d = 0; d < axes; d++) reach += fabs(form[2 + d]);
  double low = centre - reach, high = centre + reach;
  if (!(low >= 0 && high <= coordinate->top)) {
    low = fmin(fmax(low, 0), coordinate->top);
    high = fmax(fmin(high, coordinate->top), 0);
    reach = INFINITY;
  }
  int64_t first = (int64_t)(low + LATTICE_SLACK), last = (int64_t)(high - LATTICE_SLACK) + 1;
  last = last > first ? last : first + 1;
  low -= (double)first;
  high = (high < (double)last ? high : (double)last) - (double)first;
  *side = (Side){low > 0 ? low : 0, high > 0 ? high : 0, reach, (size_t)(last - first) + 1};
  return (size_t)first * coordinate->stride;
}

INLINED void compose_in(const Composition *composition, const CellForms *drift, bool is_diagonal, uint32_t count,
                        uint32_t axes, Pair *box, Pair *corners) {
  const Coordinate *coordinates = composition->lattice->coordinates;
  const Pair *window = composition->values;
  Side sides[MOST_FORM_AXES];
  double size = 1;
  bool is_small = count <= 3, is_cut = false, is_lost = false;
#pragma GCC unroll 3
  for (uint32_t c = 0; c < count; c++) {
    window += place_side(composition, drift, c, axes, &sides[c]);
    size *= (double)sides[c].count;
    is_small &= sides[c].count <= 3;
    *(c < axes ? &is_cut : &is_lost) |= sides[c].reach == INFINITY;
  }
  if (is_lost || size > WIDEST_WINDOW) {
    for (uint32_t corner = 0; corner < 1U << axes; corner++) corners[corner] = composition->floor;
    return;
  }
  Pair *on_box = is_diagonal && !is_cut ? corners : box;
  if (is_small) bound_on_small_box(window, coordinates, sides, count, on_box);
  if (!is_small) bound_on_box(window, coordinates, sides, count, (size_t)size, on_box);
  if (on_box == box) pull_back(composition, drift, sides, count, axes, box, corners);
}

void compose(const Composition *composition, const CellForms *drift, bool is_diagonal, Pair *corners) {
  Pair box[MOST_CORNERS];
  uint32_t count = composition->lattice->coordinate_count;
  /* Constant counts let the compiler unroll the corners. */
  switch (count == drift->axes ? count : 0) {
  case 1: compose_in(composition, drift, is_diagonal, 1, 1, box, corners); break;
  case 2: compose_in(composition, drift, is_diagonal, 2, 2, box, corners); break;
  case 3: compose_in(composition, drift, is_diagonal, 3, 3, box, corners); break;
  default: compose_in(composition, drift, is_diagonal, count, drift->axes, box, corners);
  }
}
