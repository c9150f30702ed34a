/* Parses the property language of PRISM and PRISM-games by recursive descent, with Storm's T, || and discounts. What
 * those tools have and Alea lacks is recognised, so that it can be refused by its name. */
#include <string.h>

#include "formats/prism/parser.h"

static const char *const RELATIONS[] = {"<", "<=", ">", ">=", NULL};

static const char *const FILTERS[] = {"min",    "max",    "sum",   "avg",   "range", "argmin",   "argmax", "count",
                                      "forall", "exists", "first", "state", "print", "printall", NULL};

static Detail *new_detail(Parser *parser) {
  return task_allocate(parser->task, 1, sizeof(Detail));
}

/* Storm's F steps<=5 "a" starts as a condition on a variable does, but another operand follows the number. */
static bool sees_named_bound(const Parser *parser) {
  const Token *token = peek(parser), *after = peek_ahead(parser, 3);
  if (token_is(token, "rew")) return token_is(token + 1, "{");
  return (token_is(token, "steps") || token_is(token, "time")) && token_among(token + 1, RELATIONS) >= 0 &&
         token[2].kind == TOKEN_INTEGER &&
         (after->kind == TOKEN_STRING || token_is(after, "(") ||
          (after->kind == TOKEN_NAME && strlen(after->text) > 1));
}

const Detail *parse_time_bound(Parser *parser) {
  if (sees_named_bound(parser) && !token_is(peek(parser), "rew")) parser_advance(parser);
  Detail *bound = new_detail(parser);
  int relation = token_among(peek(parser), RELATIONS);
  if (token_is(peek(parser), "^") || token_is(peek(parser), "{") || sees_named_bound(parser))
    task_fail(parser->task, peek(parser)->place, "bounds on rewards along a path are not supported");
  if (relation >= 0) {
    parser_advance(parser);
    bound->strict = relation % 2 == 0;
    *(relation < 2 ? &bound->high : &bound->low) = parse_arithmetic(parser);
  } else if (parser_accept(parser, "=")) {
    bound->low = bound->high = parse_arithmetic(parser);
  } else if (parser_accept(parser, "[")) {
    bound->low = parse_list_item(parser, true);
    parser_expect(parser, ",");
    bound->high = parse_arithmetic(parser);
    parser_expect(parser, "]");
  } else {
    return NULL;
  }
  return bound;
}

static const Expr *new_filter(Parser *parser, Filter filter, Place place, const Expr *property, const Expr *states) {
  Expr *expr = expr_of(parser->task, EXPR_FILTER, place, property, states);
  expr->value = filter;
  expr->name = FILTERS[filter];
  return expr;
}

static const Expr *parse_state_formula(Parser *parser, bool in_path) {
  bool outer = parser->in_path;
  parser->in_path = in_path;
  const Expr *expr = parse_expression(parser);
  parser->in_path = outer;
  return expr;
}

static bool is_plainly_number(const Expr *expr) {
  return (expr->kind == EXPR_LITERAL && expr->type != TYPE_BOOL) || expr->kind == EXPR_DECIMAL ||
         (expr->kind >= EXPR_NEGATE && expr->kind <= EXPR_LOG);
}

static const Expr *parse_filter(Parser *parser) {
  Place place = parser_advance(parser)->place;
  parser_expect(parser, "(");
  int filter = token_is(peek(parser), "+")   ? FILTER_SUM
               : token_is(peek(parser), "&") ? FILTER_FORALL
               : token_is(peek(parser), "|") ? FILTER_EXISTS
                                             : token_among(peek(parser), FILTERS);
  if (filter < 0) fail_expecting_one_of(parser, "a filter such as min, max, forall or state", FILTERS);
  parser_advance(parser);
  parser_expect(parser, ",");
  bool outer = parser->in_path;
  parser->in_path = false;
  const Expr *property = parse_list_item(parser, false);
  const Token *comma = peek(parser);
  const Expr *states =
      parser_accept(parser, ",") ? parse_expression(parser) : expr_literal(parser->task, TYPE_BOOL, true, place);
  parser->in_path = outer;
  if (is_plainly_number(states) || token_is(peek(parser), ",")) refuse_decimal_comma(parser, comma);
  parser_expect(parser, ")");
  return new_filter(parser, (Filter)filter, place, property, states);
}

/* The older form: P=? [ ... {states}{min}{max} ]. */
static const Expr *parse_filter_in_braces(Parser *parser, const Expr *op) {
  Place place = peek(parser)->place;
  if (!parser_accept(parser, "{")) return op;
  const Expr *states = parse_state_formula(parser, false);
  parser_expect(parser, "}");
  Filter filter = FILTER_STATE;
  while (parser_accept(parser, "{")) {
    if (!token_is(peek(parser), "min") && !token_is(peek(parser), "max")) fail_expecting(parser, "min or max");
    Filter extreme = (Filter)token_among(parser_advance(parser), FILTERS);
    filter = filter == FILTER_STATE || filter == extreme ? extreme : FILTER_RANGE;
    parser_expect(parser, "}");
  }
  return new_filter(parser, op->detail->threshold ? FILTER_FORALL : filter, place, op, states);
}

static const Expr *new_operator(Parser *parser, ExprKind kind, Place place, const Expr *path, const Detail *detail) {
  Expr *op = expr_of(parser->task, kind, place, path, NULL);
  op->detail = detail;
  return op;
}

/* A path formula, perhaps with a condition after ||. */
static const Expr *parse_path(Parser *parser, ExprKind of_operator) {
  ArenaTask *task = parser->task;
  if (token_is(peek(parser), "HOA") && token_is(peek_ahead(parser, 1), ":"))
    task_fail(task, peek(parser)->place, "an automaton inside a property is not supported; solve_ltl takes one");
  const Expr *path = parse_state_formula(parser, true);
  if (!sees_double_bar(parser)) return path;
  Place place = parser_advance(parser)->place;
  parser_advance(parser);
  const Expr *condition = parse_state_formula(parser, true);
  Exprs operands = {0};
  APPEND(task, operands, path);
  APPEND(task, operands, condition);
  if (of_operator == EXPR_PROBABILITY) {
    const Expr *both = expr_of(task, EXPR_AND, place, path, condition);
    const Expr *divisor = new_operator(parser, of_operator, place, condition, new_detail(parser));
    APPEND(task, operands,
           expr_of(task, EXPR_PRODUCT, place, new_operator(parser, of_operator, place, both, new_detail(parser)),
                   expr_of(task, EXPR_INVERT, place, divisor, NULL)));
  }
  return expr_new(task, EXPR_CONDITIONAL, place, operands);
}

static void parse_discount(Parser *parser, Detail *detail) {
  if (detail->discount) task_fail(parser->task, peek(parser)->place, "the discount is given twice");
  parser_advance(parser);
  parser_expect(parser, "=");
  detail->discount = parse_list_item(parser, true);
  refuse_decimal_comma(parser, peek(parser));
}

static const Expr *parse_reward_path(Parser *parser, Detail *detail) {
  const Token *token = peek(parser), *after = peek_ahead(parser, 1);
  bool alone = token_is(after, "]") || token_is(after, "{");
  if (alone && (token_is(token, "S") || token_is(token, "LRA") || token_is(token, "MP")))
    return expr_of(parser->task, EXPR_AVERAGE, parser_advance(parser)->place, NULL, NULL);
  if ((token_is(token, "Fc") || token_is(token, "F0")) &&
      (after->kind != TOKEN_SYMBOL || token_is(after, "(") || token_is(after, "!") || token_is(after, "<<"))) {
    detail->miss = token_is(parser_advance(parser), "Fc") ? MISS_KEEPS_SUM : MISS_IS_ZERO;
    return expr_of(parser->task, EXPR_FINALLY, token->place, parse_state_formula(parser, false), NULL);
  }
  if (token_is(token, "Cdiscount")) {
    parse_discount(parser, detail);
    return expr_of(parser->task, EXPR_CUMULATIVE, token->place, NULL, NULL);
  }
  if (token_is(token, "C") && (token_is(after, "^") || (token_is(after, "{") && after[1].kind == TOKEN_STRING &&
                                                        token_among(peek_ahead(parser, 4), RELATIONS) >= 0)))
    task_fail(parser->task, after->place, "bounds on rewards along a path are not supported");
  bool is_bounded = token_is(after, "<=") || token_is(after, "<");
  bool cumulative = token_is(token, "C") && (alone || is_bounded || token_is(after, "discount"));
  if ((token_is(token, "C") && !cumulative) || (token_is(token, "I") && !token_is(after, "=")))
    task_fail(parser->task, token->place, "expected C, C<=k or I=k");
  if (!cumulative && !token_is(token, "I")) return parse_path(parser, EXPR_REWARD);
  parser_advance(parser);
  Expr *expr = expr_of(parser->task, cumulative ? EXPR_CUMULATIVE : EXPR_INSTANT, token->place, NULL, NULL);
  expr->detail = is_bounded || !cumulative ? parse_time_bound(parser) : NULL;
  if (cumulative && token_is(peek(parser), "discount")) parse_discount(parser, detail);
  return expr;
}

/* P, R and T are common names for constants, so an operator is known by the bracket after its threshold. */
static bool operator_follows(const Parser *parser) {
  static const char *const arithmetic[] = {"+", "-", "*", "/", "^", ",", NULL};
  static const char *const temporal[] = {"F", "G", "U", "W", "R", NULL};
  const Token *token = peek_ahead(parser, 1);
  if (token_is(token, "{")) return token_is(peek(parser), "R") || strlen(peek(parser)->text) > 1;
  if (token_is(token, "min") || token_is(token, "max")) return true;
  if (token_is(peek(parser), "R") && (token_is(token, "(") || token_is(token, "["))) {
    static const char *const measures[] = {"path", "exp", "var", NULL};
    return token_among(token + 1, measures) >= 0 && (token_is(token + 2, ")") || token_is(token + 2, "]")) &&
           (token_is(token + 3, "{") || token_is(token + 3, "=") || token_among(token + 3, RELATIONS) >= 0);
  }
  if (token_is(token, "=") || token_is(token, "?")) return token_is(token + 1, "?") || token_is(token + 1, "[");
  if (token->kind == TOKEN_STRING)
    return token_is(token + 1, "=") || token_is(token + 1, "max") || token_is(token + 1, "min");
  if (token_among(token, RELATIONS) < 0) return false;
  int open = 0;
  for (token++; token->kind != TOKEN_END && !token_is(token, "["); token++) {
    open += token_is(token, "(") - token_is(token, ")");
    if (open < 0) return false;
    if (open > 0 || token_is(token, ")")) continue;
    if (token->kind == TOKEN_SYMBOL ? token_among(token, arithmetic) < 0 : token_among(token, temporal) >= 0)
      return false;
  }
  return token->kind != TOKEN_END && open == 0;
}

/* Pmaxmin, or the maxmin of R{"name"}maxmin, and the like. */
static void refuse_second_optimum(Parser *parser, const Token *token) {
  static const char *const pairs[] = {"minmin", "minmax", "maxmin", "maxmax"};
  const char *text = token->text + (token->text[0] == 'P' || token->text[0] == 'R');
  for (size_t i = 0; i < COUNT_OF(pairs); i++)
    if (strcmp(text, pairs[i]) == 0)
      task_fail(parser->task, token->place, "%s is for intervals of probabilities, which are not supported",
                token->text);
}

static const Expr *parse_operator(Parser *parser, ExprKind kind, bool long_run, int optimum) {
  Place place = parser_advance(parser)->place;
  Detail *detail = new_detail(parser);
  const char *reward = NULL;
  if (kind == EXPR_REWARD && (token_is(peek(parser), "(") || token_is(peek(parser), "[")))
    task_fail(parser->task, place, "R%s%s%s is not supported; R alone is the expected reward", peek(parser)->text,
              peek_ahead(parser, 1)->text, peek_ahead(parser, 2)->text);
  if (kind == EXPR_REWARD && parser_accept(parser, "{")) {
    bool is_discount = token_is(peek(parser), "disc") && token_is(peek_ahead(parser, 1), "=");
    if (peek(parser)->kind == TOKEN_STRING)
      reward = parser_advance(parser)->text;
    else if (!is_discount)
      detail->reward_index = parse_list_item(parser, true);
    if (is_discount || (token_is(peek_ahead(parser, 1), "disc") && parser_accept(parser, ",")))
      parse_discount(parser, detail);
    parser_expect(parser, "}");
    if (token_is(peek(parser), "/")) task_fail(parser->task, place, "ratios of rewards are not supported");
    refuse_second_optimum(parser, peek(parser));
  }
  detail->optimum = optimum ? optimum : parser_accept(parser, "max") ? 1 : parser_accept(parser, "min") ? -1 : 0;
  if (token_among(peek(parser), RELATIONS) >= 0) {
    detail->relation = (ExprKind)(EXPR_LESS + token_among(parser_advance(parser), RELATIONS));
    detail->threshold = parse_arithmetic(parser);
  } else if (!parser_accept(parser, "=") || !parser_accept(parser, "?")) {
    fail_expecting_one_of(parser,
                          kind == EXPR_REWARD ? "{\"name\"}, =? or a threshold" : "=? or a threshold such as >=0.5",
                          (const char *const[]){"min", "max", NULL});
  }
  parser_expect(parser, "[");
  const Expr *path = kind == EXPR_REWARD ? parse_reward_path(parser, detail)
                     : long_run          ? parse_state_formula(parser, false)
                                         : parse_path(parser, kind);
  if (long_run) path = expr_of(parser->task, EXPR_AVERAGE, place, path, NULL);
  Expr *op = expr_of(parser->task, kind, place, path, NULL);
  op->detail = detail;
  op->name = reward;
  const Expr *filtered = parse_filter_in_braces(parser, op);
  parser_expect(parser, "]");
  return filtered;
}

static const Expr *parse_quantifier(Parser *parser) {
  Detail *detail = new_detail(parser);
  const Token *token = parser_advance(parser);
  *detail = (Detail){.threshold = expr_literal(parser->task, TYPE_INT, 1, token->place),
                     .relation = EXPR_GREATER_EQUAL,
                     .optimum = token_is(token, "E") ? 1 : -1,
                     .is_about_paths = true};
  parser_expect(parser, "[");
  const Expr *path = parse_state_formula(parser, true);
  parser_expect(parser, "]");
  return new_operator(parser, EXPR_PROBABILITY, token->place, path, detail);
}

static const Expr *parse_coalition(Parser *parser) {
  Names *coalition = task_allocate(parser->task, 1, sizeof *coalition);
  bool is_against = token_is(peek(parser), "[");
  const char *closer = is_against ? "]" : ">";
  Place place = parser_advance(parser)->place;
  if (is_against) parser_advance(parser);
  for (bool more = !token_is(peek(parser), closer); more; more = parser_accept(parser, ",")) {
    const Token *member = peek(parser);
    if (member->kind != TOKEN_NAME && member->kind != TOKEN_INTEGER && !token_is(member, "*"))
      fail_expecting(parser, "the name or the number of a player");
    APPEND(parser->task, *coalition, (Name){member->text, parser_advance(parser)->place});
  }
  if (token_is(peek(parser), ":"))
    task_fail(parser->task, place, "equilibria between several coalitions are not supported");
  for (int bracket = 0; bracket < 2; bracket++)
    if (!parser_accept(parser, closer)) fail_expecting(parser, is_against ? "',' or ']]'" : "',' or '>>'");
  if (token_is(peek(parser), "(") || token_is(peek(parser), "!"))
    task_fail(parser->task, place, "multi-objective properties are not supported; a coalition takes one operator");
  bool is_plain = !token_is(peek(parser), "<<") && !token_is(peek(parser), "[") && !token_is(peek(parser), "filter");
  const Expr *whole = is_plain ? parse_property_operator(parser) : NULL;
  const Expr *op = whole && whole->kind == EXPR_FILTER ? operand(whole, 0) : whole;
  if (!op || op->detail->is_about_paths)
    task_fail(parser->task, place, "a coalition must be followed by one operator P, R, S or T");
  ((Detail *)op->detail)->coalition = coalition;
  ((Detail *)op->detail)->is_against = is_against;
  return whole;
}

static void refuse_other_operators(Parser *parser) {
  static const char *const multiple[] = {"multi", "multilex", "mlessmulti", "unichain", "detmulti", NULL};
  const Token *token = peek(parser);
  if (!token_is(peek_ahead(parser, 1), "(")) return;
  if (token_among(token, multiple) >= 0)
    task_fail(parser->task, token->place, "multi-objective properties are not supported");
  if (token_is(token, "quantile")) task_fail(parser->task, token->place, "quantiles are not supported");
}

const Expr *parse_property_operator(Parser *parser) {
  static const char *const operators[] = {"Pmin", "P", "Pmax", "Rmin", "R", "Rmax", "Tmin", "T", "Tmax", NULL};
  static const char *const long_run[] = {"Smin", "S", "Smax", "LRAmin", "LRA", "LRAmax", NULL};
  const Token *token = peek(parser), *after = peek_ahead(parser, 1);
  if (token_is(token, "<<") || (token_is(token, "[") && token_is(after, "["))) return parse_coalition(parser);
  if (token->kind != TOKEN_NAME) return NULL;
  if (token_is(token, "filter") && token_is(after, "(")) return parse_filter(parser);
  refuse_other_operators(parser);
  if ((token_is(token, "E") || token_is(token, "A")) && token_is(after, "[")) return parse_quantifier(parser);
  int op = token_among(token, operators), average = token_among(token, long_run);
  if (average >= 0 && operator_follows(parser)) return parse_operator(parser, EXPR_TIME, true, average % 3 - 1);
  if (op < 0 && token_is(after, "{") && *token->text == 'R') refuse_second_optimum(parser, token);
  if (op < 0 && token_is(after, "=") && token_is(after + 1, "?")) {
    refuse_second_optimum(parser, token);
    fail_expecting_one_of(parser, "P, R, S or T", operators);
  }
  if (op < 0 || (op % 3 == 1 && !operator_follows(parser))) return NULL;
  return parse_operator(parser, (ExprKind)(EXPR_PROBABILITY + op / 3), false, op % 3 - 1);
}

typedef struct {
  Parser parser;
  const Expr *value;
} Attempt;

static void attempt_property(ArenaTask *task, void *data) {
  Attempt *attempt = data;
  Parser *parser = &attempt->parser;
  parser->task = task;
  const Expr *value = parse_expression(parser);
  const Token *next = peek(parser);
  bool another_follows = token_is(next - 1, "]") && (next->kind == TOKEN_NAME || next->kind == TOKEN_STRING);
  if (next->kind == TOKEN_END || token_is(next, ";") || next->place.line > next[-1].place.line || another_follows) {
    attempt->value = value;
    return;
  }
  if (value->kind == EXPR_NAME && token_is(next, ":"))
    task_fail(task, value->place, "the name of a property needs quotation marks: \"%s\"", value->name);
  if (value->kind == EXPR_NAME && next->kind != TOKEN_SYMBOL) {
    parser->next--;
    fail_expecting_one_of(parser, "a property or a declaration",
                          (const char *const[]){"const", "formula", "label", NULL});
  }
  fail_expecting(parser, token_is(next, "[") ? "a query such as P=? or P>=0.5 before the bracket"
                                             : "an operator or the end of the property");
}

/* A broken property is taken to end at a semicolon, or with the line on which its brackets close. */
static void skip_property(Parser *parser) {
  int open = 0;
  do {
    const Token *token = parser_advance(parser);
    open += (token_is(token, "[") || token_is(token, "(")) - (token_is(token, "]") || token_is(token, ")"));
  } while (peek(parser)->kind != TOKEN_END && !token_is(peek(parser), ";") &&
           (open > 0 || peek(parser)->place.line == peek(parser)[-1].place.line));
}

static Definition parse_property(Parser *parser) {
  ArenaTask *task = parser->task;
  Definition property = {DEFINE_PROPERTY, {NULL, peek(parser)->place}};
  if (peek(parser)->kind == TOKEN_STRING && token_is(peek_ahead(parser, 1), ":")) {
    property.name = expect_name(parser, TOKEN_STRING, "a name");
    parser_advance(parser);
  }
  const Token *first = peek(parser);
  Attempt attempt = {*parser};
  attempt.parser.in_property = true;
  AleaStatus status = task_run(task->arena, attempt_property, &attempt, task->ctx);
  if (status == ALEA_BAD_INPUT) {
    property.error = task_copy_text(task, task->ctx->message, strlen(task->ctx->message));
    skip_property(parser);
  } else {
    task_try(task, status);
    parser->next = attempt.parser.next;
  }
  property.value = attempt.value;
  const char *end = peek(parser) > first ? peek(parser)[-1].end : first->start;
  property.text = task_copy_text(task, first->start, (size_t)(end - first->start));
  return property;
}

void parse_properties(Parser *parser, Program *program) {
  while (peek(parser)->kind != TOKEN_END)
    if (!parser_accept(parser, ";") && !parse_definition(parser, program))
      APPEND(parser->task, program->definitions->entries, parse_property(parser));
}
