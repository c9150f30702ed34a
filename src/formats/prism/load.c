/* The scope serves only the translation, so it is freed before the exploration starts. */
#include "formats/prism/load.h"

#include "explore/explore.h"
#include "formats/prism/to_network.h"

AleaStatus prism_build(Program *program, const Program *properties, const Indices *chosen, Model **model,
                       Context *ctx) {
  SCOPED(network_free) Network network = {0};
  Translator translator = {program, properties ? properties->definitions : NULL, chosen};
  AleaStatus status = network_build(&network, program->kind, translate_program, &translator, ctx);
  scope_free(&translator.scope);
  TRY(status);
  TRY(network_explore(&network, properties != NULL, model, ctx));
  definitions_attach(program->definitions, *model);
  return ALEA_OK;
}
