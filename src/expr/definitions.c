/* A table starts with a Source, which is all that a model needs in order to share and release it. */
#include "expr/definitions.h"

static void destroy(Source *source) {
  Definitions *definitions = (Definitions *)source;
  arena_free(&definitions->arena);
  free(definitions);
}

AleaStatus definitions_new(Definitions **definitions, Context *ctx) {
  NEW(*definitions, 1);
  (*definitions)->source = (Source){1, destroy};
  return ALEA_OK;
}

void definitions_release(Definitions **definitions) {
  Source *source = (Source *)*definitions;
  source_release(&source);
  *definitions = NULL;
}

void definitions_attach(Definitions *definitions, Model *model) {
  model->source = &definitions->source;
  model->source->references++;
}

const Definitions *definitions_of(const Model *model) {
  return model->source && model->source->destroy == destroy ? (const Definitions *)model->source : NULL;
}
