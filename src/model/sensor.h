/* The sensor model of a POMDP with noisy observations: the probability of each observation, given the state that a step
 * has entered and perhaps its action. The observation stays out of the state, so the model keeps the size that it was
 * written with. Two more models go with it. Its view has one state for each observation, and is what a strategy is
 * defined on. Its unfolding has the pairs of a state and the last observation, and serves the algorithms that need the
 * observation to be a function of the state. */
#pragma once

#include "model/model.h"

struct Sensor {
  bool by_action;
  uint32_t start;      /* with `by_action`, the observation that stands for none before the first step */
  Indices first;       /* by row, and then the end; the rows go by the id of the action, if any, and then by state */
  Transitions entries; /* their targets are observations */
  Model *view;         /* state i shows the observation i + 1, and offers its actions */
  Model *unfolded;     /* NULL until it is needed */
};

/* Gives the model a sensor without rows. A row may be empty if its action never leads to its state. */
AleaStatus sensor_begin(Model *model, bool by_action, Context *ctx);
AleaStatus sensor_add(Sensor *sensor, Transition entry, Context *ctx);
AleaStatus sensor_end_row(Sensor *sensor, Context *ctx);

/* Makes the view. Fails if two states that can look alike differ in their actions. */
AleaStatus sensor_finish(Model *model, Context *ctx);

void sensor_release(Sensor **sensor);

/* The unfolding, or the model itself if its observations are not noisy. It lasts as long as the model. */
AleaStatus model_unfolded(Model *model, Model **unfolded, Context *ctx);

/* One of the observations that a state may show. */
typedef struct {
  uint32_t observation, probability;
  const Transition *next;
  uint32_t left;
} Emission;

/* `action` is the id of the action that led to the state, or NONE at the start. */
static inline Emission emissions_of(const Model *model, uint32_t action, uint32_t state) {
  const Sensor *sensor = model->sensor;
  if (!sensor) return (Emission){model->observation ? model->observation[state] : 0, NUMBER_ONE, NULL, 1};
  if (sensor->by_action && action == NONE) return (Emission){sensor->start, NUMBER_ONE, NULL, 1};
  const uint32_t *first = sensor->first.items + (sensor->by_action ? (size_t)action * model_size(model) : 0) + state;
  return (Emission){0, 0, sensor->entries.items + first[0], first[1] - first[0]};
}

static inline bool emission_next(Emission *emission) {
  if (emission->left == 0) return false;
  emission->left--;
  if (!emission->next) return true;
  emission->observation = emission->next->target;
  emission->probability = emission->next++->probability;
  return true;
}

/* Works for any POMDP, noisy or not. */
#define EACH_EMISSION(emission, model, action, state)                                                                  \
  for (Emission emission = emissions_of(model, action, state); emission_next(&emission);)
