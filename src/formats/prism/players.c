/* Who owns what in a game. As in PRISM-games, a choice with an action belongs to the action's player, and one without
 * to its module's. */
#include "formats/prism/players.h"

#include <string.h>

static const uint32_t SEVERAL_PLAYERS = NONE - 1;

static void claim(Plan *plan, uint32_t *owner, const PlayerSyntax *player, Name name) {
  const PlayerSyntax *players = plan->program->players.items;
  if (*owner != NONE && &players[*owner] != player)
    front_fail(plan->scope.front, name.place, "'%s' belongs to both the players %s and %s", name.text,
               players[*owner].name.text, player->name.text);
  *owner = (uint32_t)(player - players);
}

static uint32_t *unowned(Plan *plan, size_t count) {
  return memset(front_allocate(plan->scope.front, count, sizeof(uint32_t)), 0xff, count * sizeof(uint32_t));
}

void plan_players(Plan *plan) {
  const Program *program = plan->program;
  uint32_t *of_module = unowned(plan, program->modules.count);
  plan->player = unowned(plan, (size_t)interner_count(&plan->model->actions) + 1);
  EACH_ITEM (player, program->players) {
    for (const PlayerSyntax *earlier = program->players.items; earlier < player; earlier++)
      if (strcmp(earlier->name.text, player->name.text) == 0)
        front_fail(plan->scope.front, player->name.place, "the player '%s' is defined twice", player->name.text);
    EACH_ITEM (module, player->modules) claim(plan, &of_module[plan_find_module(plan, *module)], player, *module);
    EACH_ITEM (action, player->actions) claim(plan, &plan->player[plan_find_action(plan, *action)], player, *action);
  }
  EACH_ITEM (command, plan->commands)
    plan->player[command->action] = of_module[plan->groups.items[command->group].module];
  plan->participant = unowned(plan, (size_t)interner_count(&plan->model->actions) + 1);
  EACH_ITEM (group, plan->groups) {
    uint32_t *participant = &plan->participant[group->action], player = of_module[group->module];
    if (player != NONE) *participant = *participant == NONE || *participant == player ? player : SEVERAL_PLAYERS;
  }
}

AleaStatus players_find_owner(const Expander *expander, size_t first, uint32_t *owner, Context *ctx) {
  const Plan *plan = expander->plan;
  const ChoiceEnd *choices = expander->choices.items, *owned = NULL;
  for (size_t i = first; i < expander->choices.count; i++) {
    uint32_t player = plan->player[choices[i].name];
    if (player == NONE) player = plan->participant[choices[i].name];
    if (player >= SEVERAL_PLAYERS || (owned && player == *owner)) continue;
    if (owned)
      return FAIL_AT(
          plan->program->players.items[player].name.place, ALEA_BAD_INPUT,
          "two players own the state %s: %s by %s, and %s by %s",
          space_phrase(plan->model->space, expander->machine.bits).text, plan->program->players.items[*owner].name.text,
          scalar_table_get(&plan->model->actions, owned->name).text, plan->program->players.items[player].name.text,
          scalar_table_get(&plan->model->actions, choices[i].name).text);
    owned = &choices[i];
    *owner = player;
  }
  if (owned) return ALEA_OK;
  size_t count = expander->choices.count - first;
  *owner = 0;
  if (count == 0 || (count == 1 && plan->participant[choices[first].name] == SEVERAL_PLAYERS)) return ALEA_OK;
  return FAIL_AT(plan->program->players.items[0].name.place, ALEA_BAD_INPUT,
                 "no player owns the state %s; give its choice %s to one, by its %s",
                 space_phrase(plan->model->space, expander->machine.bits).text,
                 scalar_table_get(&plan->model->actions, choices[first].name).text,
                 choices[first].action == ABSENT_ID ? "module" : "action in brackets");
}
