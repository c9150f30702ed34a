/* States are interned as byte strings. A construction wraps its source generator and owns it, so freeing the outermost
 * frees the chain. */
#include "automata/on_the_fly.h"

#include <string.h>

#include "base/phrase.h"

AleaStatus generator_new(size_t size, uint32_t atom_count, uint32_t limit, Generator **generator, Context *ctx) {
  TRY(diagrams_start(ctx));
  TRY_POINTER(*generator = memory_allocate(1, size, 0));
  **generator = (Generator){.limit = limit, .atom_count = atom_count, .accepting_sink = NONE};
  return ALEA_OK;
}

AleaStatus generator_wrap(size_t size, Generator **generator, Context *ctx) {
  Generator *source = *generator, *wrapper;
  TRY(generator_new(size, source->atom_count, source->limit, &wrapper, ctx));
  wrapper->source = source;
  *generator = wrapper;
  return ALEA_OK;
}

AleaStatus generator_clauses(const Generator *generator, Clauses *clauses, Context *ctx) {
  AleaStatus status = acceptance_clauses(&generator->acceptance, generator->limit, clauses, ctx);
  return status == ALEA_LIMIT ? generator_limit_error(generator->limit, "acceptance clause", ctx) : status;
}

void generator_free(Generator **generator) {
  while (*generator) {
    Generator *freed = *generator;
    *generator = freed->source;
    if (freed->destroy) freed->destroy(freed);
    interner_free(&freed->states);
    free(freed->acceptance.items);
    free(freed);
  }
}

AleaStatus generator_step(Generator *generator, uint32_t state, Reading *reading, Edges *edges, Context *ctx) {
  edges->count = 0;
  AleaStatus status = generator->step(generator, state, reading, edges, ctx);
  TRY(diagrams_check(ctx));
  return status;
}

AleaStatus generator_limit_error(uint64_t limit, const char *what, Context *ctx) {
  return FAIL(ALEA_LIMIT, "the automaton needs more than %s; the option automaton_limit raises that",
              phrase_count(limit, what).text);
}

AleaStatus generator_state(Generator *generator, const void *bytes, size_t size, uint32_t *state, Context *ctx) {
  TRY(interner_add(&generator->states, (Key){0, bytes, size}, state, ctx));
  return *state < generator->limit ? ALEA_OK : generator_limit_error(generator->limit, "state", ctx);
}

void generator_read_state(const Generator *generator, uint32_t state, void *bytes) {
  Key key = interner_key(&generator->states, state);
  memcpy(bytes, key.bytes, key.length);
}
