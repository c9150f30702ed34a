/* Translates a parsed PRISM model to a Network, and checks the rules of the language on the way. A renamed module is
 * written out, and the commands of one module with one action become a group. system_block.c makes the
 * synchronisation rules, and players.c the owners of the actions. */
#pragma once

#include "explore/network.h"
#include "formats/prism/syntax.h"

/* What a group of the network stands for. */
typedef struct {
  uint32_t module, action;
  Ids written_globals;
} GroupOrigin;

typedef struct {
  const Program *program;
  const Definitions *properties; /* if given, only what these need is built */
  const Indices *chosen;         /* the entries of `properties` that will be checked; may be NULL */
  Network *network;
  Scope scope;
  LIST(GroupOrigin) groups; /* beside the network's */
} Translator;

/* A NetworkReader on a Translator that has its first three fields. The caller frees the scope. */
void translate_program(Network *network, void *translator);

/* Steps of translate_program. */
void translate_system(Translator *translator);
void translate_players(Translator *translator);

/* Both fail if there is none of that name. */
uint32_t translator_find_module(Translator *translator, Name name);
uint32_t translator_find_action(Translator *translator, Name name);
