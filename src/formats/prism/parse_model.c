/* Parses the PRISM modelling language by recursive descent, with the players of PRISM-games and the observables of
 * POMDPs. Names are not resolved here; to_network.c does that. */
#include <string.h>

#include "formats/prism/parser.h"

static const char *const TYPE_NAMES[] = {"bool", "int", "double", NULL};

static void parse_constant(Parser *parser, Program *program, Type type) {
  if (token_among(peek(parser), TYPE_NAMES) >= 0) type = (Type)token_among(parser_advance(parser), TYPE_NAMES);
  if (parser_accept(parser, "rate") || parser_accept(parser, "prob")) type = TYPE_REAL;
  if (peek_ahead(parser, 1)->kind == TOKEN_NAME && peek_ahead(parser, 1)->place.line == peek(parser)->place.line)
    fail_expecting_one_of(parser, "int, double or bool", TYPE_NAMES);
  Definition constant = {DEFINE_CONSTANT, expect_name(parser, TOKEN_NAME, "the name of the constant"), type};
  if (parser_accept(parser, "=")) constant.value = parse_expression(parser);
  APPEND(parser->task, program->definitions->entries, constant);
}

bool parse_definition(Parser *parser, Program *program) {
  bool is_label = token_is(peek(parser), "label");
  if (parser_accept(parser, "const")) {
    parse_constant(parser, program, TYPE_INT);
  } else if (token_is(peek(parser), "rate") || token_is(peek(parser), "prob")) {
    if (peek_ahead(parser, 1)->kind != TOKEN_NAME) return false;
    parse_constant(parser, program, TYPE_REAL);
  } else if (parser_accept(parser, "formula") || parser_accept(parser, "label")) {
    Definition definition = {is_label ? DEFINE_LABEL : DEFINE_FORMULA};
    definition.name = is_label ? expect_name(parser, TOKEN_STRING, "the label's name in quotation marks")
                               : expect_name(parser, TOKEN_NAME, "the name of the formula");
    parser_expect(parser, "=");
    definition.value = parse_expression(parser);
    APPEND(parser->task, program->definitions->entries, definition);
  } else {
    return false;
  }
  parser_expect(parser, ";");
  return true;
}

static VariableSyntax parse_variable(Parser *parser) {
  VariableSyntax variable = {expect_name(parser, TOKEN_NAME, "the name of a variable"), TYPE_INT};
  parser_expect(parser, ":");
  if (parser_accept(parser, "bool")) {
    variable.type = TYPE_BOOL;
  } else if (parser_accept(parser, "[")) {
    variable.low = parse_list_item(parser, false);
    parser_expect(parser, "..");
    variable.high = parse_expression(parser);
    parser_expect(parser, "]");
  } else if (token_is(peek(parser), "clock")) {
    task_fail(parser->task, peek(parser)->place, "clocks make the model a pta, which is not supported");
  } else if (!parser_accept(parser, "int")) {
    fail_expecting_one_of(parser, "a range such as [0..3], bool or int", (const char *const[]){"bool", "int", NULL});
  }
  if (parser_accept(parser, "init"))
    variable.initial = parse_expression(parser);
  else if (peek(parser)->kind == TOKEN_NAME && peek(parser)->place.line == variable.name.place.line)
    fail_expecting_one_of(parser, "'init' or ';'", (const char *const[]){"init", NULL});
  parser_expect(parser, ";");
  return variable;
}

static bool assignments_start_here(const Parser *parser) {
  if (token_is(peek(parser), "true")) return !token_is(peek_ahead(parser, 1), "?");
  return token_is(peek(parser), "(") && token_is(peek_ahead(parser, 2), "'");
}

static UpdateSyntax parse_update(Parser *parser) {
  UpdateSyntax update = {0};
  if (token_is(peek(parser), "["))
    task_fail(parser->task, peek(parser)->place, "intervals of probabilities are not supported");
  if (assignments_start_here(parser)) {
    update.probability = expr_literal(parser->task, TYPE_INT, 1, peek(parser)->place);
  } else {
    update.probability = parse_expression(parser);
    if (!parser_accept(parser, ":"))
      fail_expecting(parser, "':' after a probability (an assignment is written (x'=1), with the prime and brackets)");
  }
  if (parser_accept(parser, "true")) return update;
  do {
    parser_expect(parser, "(");
    AssignmentSyntax assignment = {expect_name(parser, TOKEN_NAME, "the name of a variable")};
    parser_expect(parser, "'");
    parser_expect(parser, "=");
    assignment.value = parse_expression(parser);
    parser_expect(parser, ")");
    APPEND(parser->task, update.assignments, assignment);
  } while (parser_accept(parser, "&"));
  return update;
}

static Name parse_action(Parser *parser) {
  Name action = {"", peek(parser)->place};
  parser_expect(parser, "[");
  if (!token_is(peek(parser), "]")) action = expect_name(parser, TOKEN_NAME, "an action or ']'");
  parser_expect(parser, "]");
  return action;
}

static CommandSyntax parse_command(Parser *parser) {
  CommandSyntax command = {.place = peek(parser)->place};
  command.action = parse_action(parser).text;
  command.guard = parse_expression(parser);
  parser_expect(parser, "->");
  do APPEND(parser->task, command.updates, parse_update(parser));
  while (parser_accept(parser, "+"));
  parser_expect(parser, ";");
  return command;
}

typedef enum { NAMES_ALONE, NAMES_WITH_EQUALS, NAMES_WITH_ARROWS } NameForm;

static Renames parse_renames(Parser *parser, NameForm form, const char *closer) {
  Renames renames = {0};
  do {
    Name from = expect_name(parser, TOKEN_NAME, "a name"), to = {"", from.place};
    if (form != NAMES_ALONE) parser_expect(parser, form == NAMES_WITH_EQUALS ? "=" : "<");
    if (form == NAMES_WITH_ARROWS) parser_expect(parser, "-");
    if (form != NAMES_ALONE) to = expect_name(parser, TOKEN_NAME, "the new name");
    EACH_ITEM (earlier, renames.from)
      if (strcmp(earlier->text, from.text) == 0) task_fail(parser->task, from.place, "'%s' is listed twice", from.text);
    APPEND(parser->task, renames.from, from);
    APPEND(parser->task, renames.to, to);
  } while (parser_accept(parser, ","));
  parser_expect(parser, closer);
  return renames;
}

static ModuleSyntax parse_module(Parser *parser) {
  ModuleSyntax module = {expect_name(parser, TOKEN_NAME, "the name of the module")};
  if (parser_accept(parser, "=")) {
    module.base = expect_name(parser, TOKEN_NAME, "the name of the module to copy");
    parser_expect(parser, "[");
    module.renames = parse_renames(parser, NAMES_WITH_EQUALS, "]");
    parser_expect(parser, "endmodule");
    return module;
  }
  while (!parser_accept(parser, "endmodule")) {
    if (token_is(peek(parser), "["))
      APPEND(parser->task, module.commands, parse_command(parser));
    else if (token_is(peek_ahead(parser, 1), ":"))
      APPEND(parser->task, module.variables, parse_variable(parser));
    else if (token_is(peek(parser), "invariant"))
      task_fail(parser->task, peek(parser)->place, "invariants belong to a pta, which is not supported");
    else
      fail_expecting_one_of(parser, "a variable, a command or 'endmodule'", (const char *const[]){"endmodule", NULL});
  }
  return module;
}

static RewardSyntax parse_rewards(Parser *parser, Place place) {
  RewardSyntax reward = {{NULL, place}};
  if (peek(parser)->kind == TOKEN_STRING) reward.name = expect_name(parser, TOKEN_STRING, "a name");
  if (peek(parser)->kind == TOKEN_NAME && peek(parser)->place.line == place.line &&
      peek_ahead(parser, 1)->place.line > place.line && !token_is(peek(parser), "endrewards"))
    fail_expecting(parser, "the reward's name in quotation marks");
  while (!parser_accept(parser, "endrewards")) {
    static const char *const next_blocks[] = {"rewards", "module", "label", "formula", "const", NULL};
    const Token *token = peek(parser);
    bool ends =
        token->kind == TOKEN_NAME && (strncmp(token->text, "endr", 4) == 0 || token_among(token, next_blocks) >= 0);
    if (token->kind == TOKEN_END || ends)
      fail_expecting_one_of(parser, "a reward or 'endrewards'", (const char *const[]){"endrewards", NULL});
    RewardItemSyntax item = {0};
    if (token_is(peek(parser), "[")) item.action = parse_action(parser);
    item.guard = parse_expression(parser);
    parser_expect(parser, ":");
    item.value = parse_expression(parser);
    parser_expect(parser, ";");
    APPEND(parser->task, reward.items, item);
  }
  return reward;
}

static const SystemSyntax *parse_system(Parser *parser);

static const SystemSyntax *new_system(Parser *parser, SystemSyntax system) {
  return memcpy(task_allocate(parser->task, 1, sizeof system), &system, sizeof system);
}

static const SystemSyntax *parse_system_operand(Parser *parser) {
  const SystemSyntax *system;
  if (parser_accept(parser, "(")) {
    system = parse_system(parser);
    parser_expect(parser, ")");
  } else if (peek(parser)->kind == TOKEN_STRING) {
    system = new_system(parser, (SystemSyntax){SYSTEM_REFERENCE, expect_name(parser, TOKEN_STRING, "a name")});
  } else {
    system = new_system(parser, (SystemSyntax){SYSTEM_MODULE, expect_name(parser, TOKEN_NAME, "the name of a module")});
  }
  while (token_is(peek(parser), "/") || token_is(peek(parser), "{")) {
    Name where = {"", peek(parser)->place};
    NameForm form = parser_accept(parser, "/") ? NAMES_ALONE : NAMES_WITH_ARROWS;
    parser_expect(parser, "{");
    system = new_system(parser, (SystemSyntax){SYSTEM_RELABEL, where, system, NULL, parse_renames(parser, form, "}")});
  }
  return system;
}

/* The manual leaves the order of mixed compositions open. As in PRISM, |[..]| binds tightest, then ||, then |||. */
static const SystemSyntax *parse_composition(Parser *parser, int level) {
  if (level == 3) return parse_system_operand(parser);
  const SystemSyntax *left = parse_composition(parser, level + 1);
  for (;;) {
    uint32_t bars = 0;
    while (bars < 3 && token_is(peek_ahead(parser, bars), "|")) bars++;
    if (bars != (3U - (uint32_t)level)) return left;
    SystemSyntax both = {bars == 2 ? SYSTEM_SHARE_COMMON : SYSTEM_SHARE_LISTED, {"", peek(parser)->place}, left};
    parser->next += bars;
    if (bars == 1) {
      parser_expect(parser, "[");
      both.actions = parse_renames(parser, NAMES_ALONE, "]");
      parser_expect(parser, "|");
    }
    both.right = parse_composition(parser, level + 1);
    left = new_system(parser, both);
  }
}

static const SystemSyntax *parse_system(Parser *parser) {
  parser_descend(parser);
  const SystemSyntax *system = parse_composition(parser, 0);
  parser->nesting--;
  return system;
}

static NamedSystem parse_system_block(Parser *parser) {
  static const char *const continuations[] = {"|", "/", "{", "endsystem", NULL};
  NamedSystem system = {{NULL, peek(parser)->place}};
  if (peek(parser)->kind == TOKEN_STRING && token_among(peek_ahead(parser, 1), continuations) < 0)
    system.name = expect_name(parser, TOKEN_STRING, "a name");
  system.body = parse_system(parser);
  parser_expect(parser, "endsystem");
  return system;
}

static PlayerSyntax parse_player(Parser *parser) {
  PlayerSyntax player = {expect_name(parser, TOKEN_NAME, "the name of the player")};
  if (parser_accept(parser, "endplayer")) return player;
  do {
    if (parser_accept(parser, "[")) {
      APPEND(parser->task, player.actions, expect_name(parser, TOKEN_NAME, "an action"));
      parser_expect(parser, "]");
    } else {
      APPEND(parser->task, player.modules, expect_name(parser, TOKEN_NAME, "a module, or an action in brackets"));
    }
  } while (parser_accept(parser, ","));
  if (!parser_accept(parser, "endplayer"))
    fail_expecting_one_of(parser, "',' or 'endplayer'", (const char *const[]){"endplayer", NULL});
  return player;
}

static void parse_observables(Parser *parser, Program *program) {
  if (token_is(parser_advance(parser), "observable")) {
    Definition named = {DEFINE_LABEL, expect_name(parser, TOKEN_STRING, "the observable's name in quotation marks")};
    parser_expect(parser, "=");
    named.value = parse_expression(parser);
    parser_expect(parser, ";");
    APPEND(parser->task, program->definitions->observables, named);
    return;
  }
  do {
    Definition variable = {DEFINE_FORMULA, expect_name(parser, TOKEN_NAME, "the name of a variable")};
    variable.value = expr_name(parser->task, variable.name);
    APPEND(parser->task, program->definitions->observables, variable);
  } while (parser_accept(parser, ","));
  parser_expect(parser, "endobservables");
}

/* Observables make an mdp a pomdp. One in quotation marks is a label too, unless a label has its name. */
static void define_observables(ArenaTask *task, Program *program) {
  if (program->definitions->observables.count && program->kind == MODEL_MDP) program->kind = MODEL_POMDP;
  EACH_ITEM (observable, program->definitions->observables) {
    bool is_taken = observable->kind != DEFINE_LABEL;
    EACH_ITEM (other, program->definitions->entries)
      is_taken |= other->kind == DEFINE_LABEL && strcmp(other->name.text, observable->name.text) == 0;
    if (program->kind != MODEL_POMDP)
      task_fail(task, observable->name.place, "only a model of the type pomdp has observables");
    if (is_taken) observable->kind = DEFINE_FORMULA;
  }
}

/* The keyword may stand anywhere outside a block. It is looked for first, since other kinds have other syntax. */
static void refuse_other_kinds(const Parser *parser) {
  static const char *const kinds[] = {"ctmc", "stochastic", "pta", "popta", "ctmdp", "ma",     "csg", "stpg",
                                      "tptg", "tpg",        "lts", "idtmc", "imdp",  "ipomdp", NULL};
  static const char *const ends[] = {";",         "endmodule",      "endrewards", "endinit",
                                     "endsystem", "endobservables", "endplayer",  NULL};
  for (const Token *token = peek(parser); token->kind != TOKEN_END; token++) {
    bool starts = token == peek(parser) || token_among(token - 1, ends) >= 0;
    if (starts && token_among(token, kinds) >= 0 && (token[1].kind == TOKEN_NAME || token[1].kind == TOKEN_END))
      task_fail(parser->task, token->place, "%s models are not supported; Alea reads dtmc, mdp, smg and pomdp",
                token_is(token, "stochastic") ? "ctmc" : token->text);
  }
}

void parse_model(Parser *parser, Program *program) {
  static const char *const keywords[] = {
      "dtmc",  "probabilistic", "mdp",   "nondeterministic", "smg",    "pomdp",   "player", "observables", "observable",
      "const", "formula",       "label", "global",           "module", "rewards", "init",   "system",      NULL};
  ArenaTask *task = parser->task;
  bool kind_given = false;
  refuse_other_kinds(parser);
  program->kind = MODEL_MDP;
  while (peek(parser)->kind != TOKEN_END) {
    Place place = peek(parser)->place;
    int keyword = token_among(peek(parser), keywords);
    if (keyword >= 0 && keyword < 6) {
      if (kind_given) task_fail(task, place, "the type of the model is given twice");
      parser_advance(parser);
      kind_given = true;
      program->kind = keyword < 2 ? MODEL_CHAIN : keyword < 4 ? MODEL_MDP : keyword == 4 ? MODEL_GAME : MODEL_POMDP;
    } else if (token_is(peek(parser), "observables") || token_is(peek(parser), "observable")) {
      parse_observables(parser, program);
    } else if (parser_accept(parser, "player")) {
      APPEND(task, program->players, parse_player(parser));
    } else if (parser_accept(parser, "global")) {
      APPEND(task, program->globals, parse_variable(parser));
    } else if (parser_accept(parser, "module")) {
      APPEND(task, program->modules, parse_module(parser));
    } else if (parser_accept(parser, "rewards")) {
      APPEND(task, program->rewards, parse_rewards(parser, place));
    } else if (parser_accept(parser, "system")) {
      APPEND(task, program->systems, parse_system_block(parser));
    } else if (parser_accept(parser, "init")) {
      if (program->initial) task_fail(task, place, "a model may have only one init block");
      program->initial = parse_expression(parser);
      parser_expect(parser, "endinit");
    } else if (!parse_definition(parser, program)) {
      fail_expecting_one_of(parser, "a module or a declaration", keywords);
    }
  }
  if (program->modules.count == 0) task_fail(task, peek(parser)->place, "the model has no module");
  define_observables(task, program);
  if (program->players.count && program->kind != MODEL_GAME)
    task_fail(task, program->players.items[0].name.place, "only a model of the type smg has players");
  if (!program->players.count && program->kind == MODEL_GAME)
    task_fail(task, peek(parser)->place, "an smg needs players, as in: player p1 module1, [action] endplayer");
}
