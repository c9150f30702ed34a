/* Gives the actions of a game their owners. As in PRISM-games, a choice with an action belongs to the action's
 * player, and one without to its module's. An action that no player lists belongs to the player whose modules have
 * it, if there is just one. */
#include <string.h>

#include "formats/prism/to_network.h"

static void claim(Translator *translator, uint32_t *owner, const PlayerSyntax *player, Name name) {
  const PlayerSyntax *players = translator->program->players.items;
  if (*owner != NONE && &players[*owner] != player)
    task_fail(translator->scope.task, name.place, "'%s' belongs to both the players %s and %s", name.text,
              players[*owner].name.text, player->name.text);
  *owner = (uint32_t)(player - players);
}

static uint32_t *unowned(Translator *translator, size_t count) {
  return memset(task_allocate(translator->scope.task, count, sizeof(uint32_t)), 0xff, count * sizeof(uint32_t));
}

void translate_players(Translator *translator) {
  const Program *program = translator->program;
  Network *network = translator->network;
  uint32_t actions = interner_count(&network->actions);
  uint32_t *of_module = unowned(translator, program->modules.count);
  uint32_t *listed = unowned(translator, (size_t)actions + 1), *shared = unowned(translator, (size_t)actions + 1);
  EACH_ITEM (player, program->players) {
    for (const PlayerSyntax *earlier = program->players.items; earlier < player; earlier++)
      if (strcmp(earlier->name.text, player->name.text) == 0)
        task_fail(translator->scope.task, player->name.place, "the player '%s' is defined twice", player->name.text);
    network_add_player(network, player->name);
    EACH_ITEM (module, player->modules)
      claim(translator, &of_module[translator_find_module(translator, *module)], player, *module);
    EACH_ITEM (action, player->actions)
      claim(translator, &listed[translator_find_action(translator, *action)], player, *action);
  }
  EACH_ITEM (command, network->commands)
    listed[command->action] = of_module[translator->groups.items[command->group].module];
  EACH_ITEM (group, translator->groups) {
    uint32_t *owner = &shared[group->action], player = of_module[group->module];
    if (player != NONE) *owner = *owner == NONE || *owner == player ? player : SEVERAL_PLAYERS;
  }
  for (uint32_t action = 0; action < actions; action++)
    network_set_owner(network, action, listed[action] != NONE ? listed[action] : shared[action]);
}
