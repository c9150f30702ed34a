/* Finds the domains of a belief space. First comes the finest partition of the reachable states into blocks such that
 * the successors of a block under one action and one observation lie in one block. It is a congruence closure (Downey,
 * Sethi and Tarjan 1980): when two blocks merge, the states of the smaller one are looked at again. A domain is then a
 * block, or the part of it that can show an observation if that is at most half. */
#include "model/observations.h"
#include "partial/belief_space.h"

typedef struct {
  uint32_t block, observation, state;
} Sighting;

typedef struct {
  BeliefSpace *space;
  const Model *model;
  bool is_small;
  uint32_t *block, *next_member, *block_size; /* by state; a block is named after a member, and is a circular list */
  Indices pending;
  Interner steps;      /* triples of block, action and observation */
  Indices step_target; /* by step: a state that it leads to */
  Interner shown;      /* pairs of state and observation */
  VECTOR(Sighting) sightings;
  Interner domains, parts; /* lists of states; pairs of block and observation */
  Indices part_domain, members;
  Interner weighings; /* triples of action, observation and domain */
  VECTOR(size_t) first_weight;
  uint32_t *met_in, *seen_in; /* by state and by observation: the last action of a domain that led there */
} DomainFinder;

static void finder_free(DomainFinder *finder) {
  Interner *tables[] = {&finder->steps, &finder->shown, &finder->domains, &finder->parts, &finder->weighings};
  for (size_t i = 0; i < COUNT_OF(tables); i++) interner_free(tables[i]);
  void *blocks[] = {finder->block,
                    finder->next_member,
                    finder->block_size,
                    finder->pending.items,
                    finder->step_target.items,
                    finder->sightings.items,
                    finder->part_domain.items,
                    finder->members.items,
                    finder->first_weight.items,
                    finder->met_in,
                    finder->seen_in};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

static uint32_t action_count(const DomainFinder *finder, uint32_t state) {
  return state == model_size(finder->model) ? 1 : rows_choices_at(&finder->model->rows, state);
}

static uint32_t action_id(const DomainFinder *finder, uint32_t choice) {
  return choice == finder->model->rows.choice_count ? NONE : finder->model->action[choice];
}

static AleaStatus reach(DomainFinder *finder, uint32_t state, Context *ctx) {
  if (finder->block[state] != NONE) return ALEA_OK;
  finder->block[state] = finder->next_member[state] = state;
  finder->block_size[state] = 1;
  PUSH(finder->pending, state);
  return ALEA_OK;
}

static AleaStatus merge(DomainFinder *finder, uint32_t a, uint32_t b, Context *ctx) {
  uint32_t large = finder->block[a], small = finder->block[b];
  if (large == small) return ALEA_OK;
  if (finder->block_size[large] < finder->block_size[small]) SWAP(large, small);
  for (uint32_t state = small; finder->block[state] == small; state = finder->next_member[state]) {
    finder->block[state] = large;
    PUSH(finder->pending, state);
  }
  finder->block_size[large] += finder->block_size[small];
  SWAP(finder->next_member[large], finder->next_member[small]);
  return ALEA_OK;
}

static AleaStatus follow(DomainFinder *finder, uint32_t state, uint32_t action, Context *ctx) {
  uint32_t choice = space_choice(finder->space, state, action), id;
  EACH_SUCCESSOR_SHARE (next, finder->space, choice) {
    TRY(reach(finder, next->index, ctx));
    EACH_EMISSION (emission, finder->model, action_id(finder, choice), next->index) {
      uint32_t step[] = {finder->block[state], action, emission.observation},
               pair[] = {next->index, emission.observation};
      if (finder->is_small) step[0] = step[1] = 0;
      TRY(interner_add(&finder->steps, (Key){0, step, sizeof step}, &id, ctx));
      if (id == finder->step_target.count) PUSH(finder->step_target, next->index);
      TRY(merge(finder, finder->step_target.items[id], next->index, ctx));
      TRY(interner_add(&finder->shown, (Key){0, pair, sizeof pair}, &id, ctx));
      if (id == finder->sightings.count) PUSH(finder->sightings, (Sighting){0, emission.observation, next->index});
      TRY(context_tick(ctx, 16));
    }
  }
  return ALEA_OK;
}

static AleaStatus find_blocks(DomainFinder *finder, Context *ctx) {
  size_t size = (size_t)model_size(finder->model) + 1;
  SCOPED(bitset_free) Bitset is_waiting = {0};
  OWNED Indices batch = {0};
  NEW_NONE(finder->block, size);
  NEW(finder->next_member, size);
  NEW(finder->block_size, size);
  TRY(bitset_init(&is_waiting, (uint32_t)size, false, ctx));
  TRY(reach(finder, model_size(finder->model), ctx));
  while (finder->pending.count) {
    SWAP(batch, finder->pending);
    finder->pending.count = 0;
    EACH_ITEM (state, batch) bitset_add(&is_waiting, *state);
    EACH_ITEM (state, batch) {
      for (uint32_t action = 0; bitset_has(&is_waiting, *state) && action < action_count(finder, *state); action++)
        TRY(follow(finder, *state, action, ctx));
      bitset_remove(&is_waiting, *state);
    }
  }
  return ALEA_OK;
}

static int compare_sightings(const void *a, const void *b) {
  const Sighting *left = a, *right = b;
  if (left->block != right->block) return left->block < right->block ? -1 : 1;
  return (left->observation > right->observation) - (left->observation < right->observation);
}

static AleaStatus add_domain(DomainFinder *finder, uint32_t observation, uint32_t *domain, Context *ctx) {
  Indices *members = &finder->members;
  sort_indices(members->items, members->count);
  TRY(interner_add(&finder->domains, (Key){0, members->items, members->count * sizeof(uint32_t)}, domain, ctx));
  if (*domain < domain_count(finder->space)) return ALEA_OK;
  PUSH(finder->space->observation, observation);
  return partition_append(&finder->space->domains, members->items, members->count, ctx);
}

static AleaStatus add_domains(DomainFinder *finder, Context *ctx) {
  Sighting *sightings = finder->sightings.items;
  uint32_t domain, whole = NONE, part;
  PUSH(finder->members, model_size(finder->model));
  TRY(add_domain(finder, NONE, &domain, ctx));
  EACH_ITEM (sighting, finder->sightings) sighting->block = finder->block[sighting->state];
  if (!sightings) return ALEA_OK;
  qsort(sightings, finder->sightings.count, sizeof *sightings, compare_sightings);
  for (size_t first = 0, end = 0; first < finder->sightings.count; first = end) {
    uint32_t block = sightings[first].block, pair[] = {block, sightings[first].observation};
    if (first && sightings[first - 1].block != block) whole = NONE;
    for (finder->members.count = 0;
         end < finder->sightings.count && !compare_sightings(sightings + first, sightings + end); end++)
      PUSH(finder->members, sightings[end].state);
    bool is_whole = finder->is_small || 2 * finder->members.count > finder->block_size[block];
    if (is_whole && whole == NONE) {
      finder->members.count = 0;
      for (uint32_t state = block; finder->members.count < finder->block_size[block];
           state = finder->next_member[state])
        PUSH(finder->members, state);
      TRY(add_domain(finder, pair[1], &whole, ctx));
    }
    if (!is_whole) TRY(add_domain(finder, pair[1], &domain, ctx));
    TRY(interner_add(&finder->parts, (Key){0, pair, sizeof pair}, &part, ctx));
    PUSH(finder->part_domain, is_whole ? whole : domain);
    TRY(context_tick(ctx, 8 * finder->members.count));
  }
  return ALEA_OK;
}

static AleaStatus weigh_branch(DomainFinder *finder, uint32_t action, Branch *branch, Context *ctx) {
  BeliefSpace *space = finder->space;
  uint32_t key[] = {finder->model->sensor->by_action ? action : 0, branch->observation, branch->domain}, id;
  TRY(interner_add(&finder->weighings, (Key){0, key, sizeof key}, &id, ctx));
  if (id == finder->first_weight.count) {
    PUSH(finder->first_weight, space->weights.count);
    for (uint32_t i = 0; i < domain_size(space, branch->domain); i++) {
      double weight = 0;
      EACH_EMISSION (emission, finder->model, action, domain_states(space, branch->domain)[i])
        if (emission.observation == branch->observation)
          weight = numbers_bounds(&finder->model->numbers, emission.probability).upper;
      PUSH(space->weights, weight);
      TRY(context_tick(ctx, 8));
    }
  }
  branch->first_weight = finder->first_weight.items[id];
  return ALEA_OK;
}

static int compare_branches(const void *a, const void *b) {
  uint32_t left = ((const Branch *)a)->observation, right = ((const Branch *)b)->observation;
  return (left > right) - (left < right);
}

static AleaStatus add_branches(DomainFinder *finder, uint32_t domain, uint32_t action, Context *ctx) {
  BeliefSpace *space = finder->space;
  uint32_t stamp = (uint32_t)space->first_branch.count, first = (uint32_t)space->branches.count;
  for (uint32_t i = 0; i < domain_size(space, domain); i++) {
    uint32_t choice = space_choice(space, domain_states(space, domain)[i], action);
    EACH_SUCCESSOR_SHARE (next, space, choice) {
      if (finder->met_in[next->index] == stamp) continue;
      finder->met_in[next->index] = stamp;
      EACH_EMISSION (emission, finder->model, action_id(finder, choice), next->index) {
        if (finder->seen_in[emission.observation] == stamp) continue;
        finder->seen_in[emission.observation] = stamp;
        uint32_t pair[] = {finder->block[next->index], emission.observation};
        Branch branch = {pair[1],
                         finder->part_domain.items[interner_find(&finder->parts, (Key){0, pair, sizeof pair})]};
        if (finder->model->sensor) TRY(weigh_branch(finder, action_id(finder, choice), &branch, ctx));
        PUSH(space->branches, branch);
      }
    }
    TRY(context_tick(ctx, 16));
  }
  qsort(space->branches.items + first, space->branches.count - first, sizeof(Branch), compare_branches);
  PUSH(space->first_branch, (uint32_t)space->branches.count);
  return ALEA_OK;
}

AleaStatus belief_space_find_domains(BeliefSpace *space, Context *ctx) {
  const Model *model = space->question->model;
  SCOPED(finder_free) DomainFinder finder = {space, model, bitset_count(&space->hidden) <= FEW_STATES};
  TRY(find_blocks(&finder, ctx));
  TRY(add_domains(&finder, ctx));
  NEW(finder.met_in, model_size(model));
  NEW(finder.seen_in, model_observation_count(model));
  RESERVE(space->branches, 1);
  PUSH(space->first_action, 0);
  PUSH(space->first_branch, 0);
  for (uint32_t domain = 0; domain < domain_count(space); domain++) {
    for (uint32_t action = 0; action < action_count(&finder, domain_states(space, domain)[0]); action++)
      TRY(add_branches(&finder, domain, action, ctx));
    PUSH(space->first_action, (uint32_t)space->first_branch.count - 1);
  }
  return ALEA_OK;
}
