/* Parses expressions and path formulas by precedence climbing, with the precedence of the PRISM manual. Subtraction
 * and division become a sum and a product, with the right operand negated or inverted. */
#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "formats/prism/parser.h"

typedef enum {
  LEVEL_UNTIL,
  LEVEL_CHOOSE,
  LEVEL_IMPLIES,
  LEVEL_IFF,
  LEVEL_OR,
  LEVEL_AND,
  LEVEL_EQUALITY,
  LEVEL_ORDER,
  LEVEL_SUM,
  LEVEL_PRODUCT,
  LEVEL_POWER,
  LEVEL_MINUS
} Level;

typedef struct {
  const char *text;
  Level level;
  ExprKind kind;
  ExprKind on_right; /* applied to the right operand first; EXPR_LITERAL for nothing */
} Infix;

static const Infix INFIXES[] = {
    {"U", LEVEL_UNTIL, EXPR_UNTIL},
    {"W", LEVEL_UNTIL, EXPR_WEAK_UNTIL},
    {"R", LEVEL_UNTIL, EXPR_RELEASE},
    {"?", LEVEL_CHOOSE, EXPR_CHOOSE},
    {"=>", LEVEL_IMPLIES, EXPR_IMPLIES},
    {"<=>", LEVEL_IFF, EXPR_IFF},
    {"|", LEVEL_OR, EXPR_OR},
    {"&", LEVEL_AND, EXPR_AND},
    {"=", LEVEL_EQUALITY, EXPR_EQUAL},
    {"!=", LEVEL_EQUALITY, EXPR_NOT_EQUAL},
    {"<", LEVEL_ORDER, EXPR_LESS},
    {"<=", LEVEL_ORDER, EXPR_LESS_EQUAL},
    {">", LEVEL_ORDER, EXPR_GREATER},
    {">=", LEVEL_ORDER, EXPR_GREATER_EQUAL},
    {"+", LEVEL_SUM, EXPR_SUM},
    {"-", LEVEL_SUM, EXPR_SUM, EXPR_NEGATE},
    {"*", LEVEL_PRODUCT, EXPR_PRODUCT},
    {"/", LEVEL_PRODUCT, EXPR_PRODUCT, EXPR_INVERT},
    {"^", LEVEL_POWER, EXPR_POWER},
};

typedef struct {
  const char *name;
  ExprKind kind;
  uint32_t arity; /* 0 for any */
} Function;

static const Function FUNCTIONS[] = {
    {"min", EXPR_MIN, 0},     {"max", EXPR_MAX, 0},   {"floor", EXPR_FLOOR, 1}, {"ceil", EXPR_CEIL, 1},
    {"round", EXPR_ROUND, 1}, {"pow", EXPR_POWER, 2}, {"mod", EXPR_MOD, 2},     {"log", EXPR_LOG, 2},
};

static const Expr *parse_from(Parser *parser, Level level, bool before_operand);

static const Infix *next_infix(const Parser *parser) {
  if (parser->in_path && sees_double_bar(parser)) return NULL;
  for (size_t i = 0; i < COUNT_OF(INFIXES); i++)
    if (token_is(peek(parser), INFIXES[i].text))
      return INFIXES[i].level == LEVEL_UNTIL && !parser->in_path ? NULL : &INFIXES[i];
  return NULL;
}

static const Function *find_function(const char *name, Nearest *nearest) {
  for (size_t i = 0; i < COUNT_OF(FUNCTIONS); i++) {
    if (strcmp(name, FUNCTIONS[i].name) == 0) return &FUNCTIONS[i];
    if (nearest) nearest_consider(nearest, FUNCTIONS[i].name);
  }
  if (nearest) nearest_consider(nearest, "filter");
  return NULL;
}

ExprKind function_kind(ArenaTask *task, Name name, uint32_t argument_count) {
  Nearest nearest = nearest_to(name.text);
  const Function *function = find_function(name.text, &nearest);
  if (!function) task_fail(task, name.place, "unknown function '%s'%s", name.text, nearest_hint(&nearest).text);
  if (function->arity && argument_count != function->arity)
    task_fail(task, name.place, "%s takes %s, not %u", name.text, phrase_count(function->arity, "argument").text,
              argument_count);
  return function->kind;
}

static const Expr *parse_call(Parser *parser, Name name) {
  parser_expect(parser, "(");
  if (strcmp(name.text, "func") == 0) {
    name = expect_name(parser, TOKEN_NAME, "the name of a function");
    parser_expect(parser, ",");
  }
  const Function *function = find_function(name.text, NULL);
  if (!function) function_kind(parser->task, name, 0);
  Exprs arguments = {0};
  const Token *suspect = NULL;
  do {
    APPEND(parser->task, arguments, parse_list_item(parser, false));
    if (!suspect && is_decimal_comma(parser, peek(parser))) suspect = peek(parser);
  } while (parser_accept(parser, ","));
  if (suspect && function && function->arity && arguments.count > function->arity)
    refuse_decimal_comma(parser, suspect);
  parser_expect(parser, ")");
  Expr *call = expr_new(parser->task, function_kind(parser->task, name, arguments.count), name.place, arguments);
  call->name = name.text;
  return call;
}

static const Expr *leaf(Parser *parser, ExprKind kind, const Token *token) {
  Expr *expr = expr_of(parser->task, kind, token->place, NULL, NULL);
  expr->name = token->text;
  return expr;
}

static const Expr *parse_integer(Parser *parser, const Token *token) {
  errno = 0;
  long long value = strtoll(token->text, NULL, 10);
  return errno ? leaf(parser, EXPR_DECIMAL, token) : expr_literal(parser->task, TYPE_INT, value, token->place);
}

/* In `F<=T (x=1)` the parenthesis starts an operand, so there only a function's name starts a call. */
static const Expr *parse_name(Parser *parser, bool before_operand) {
  const Token *token = parser_advance(parser);
  if (token_is(token, "true") || token_is(token, "false"))
    return expr_literal(parser->task, TYPE_BOOL, token_is(token, "true"), token->place);
  bool adjacent = peek(parser)->start == token->end && !before_operand;
  if (token_is(peek(parser), "(") && (adjacent || token_is(token, "func") || find_function(token->text, NULL)))
    return parse_call(parser, (Name){token->text, token->place});
  return leaf(parser, EXPR_NAME, token);
}

static const Expr *parse_temporal_prefix(Parser *parser, ExprKind kind) {
  Place place = parser_advance(parser)->place;
  const Detail *bound = kind == EXPR_NEXT ? NULL : parse_time_bound(parser);
  Expr *expr = expr_of(parser->task, kind, place, parse_from(parser, LEVEL_CHOOSE, false), NULL);
  expr->detail = bound;
  return expr;
}

static const Expr *parse_operand(Parser *parser, bool before_operand) {
  static const char *const temporal[] = {"X", "F", "G", NULL};
  const Token *token = peek(parser);
  if (parser_accept(parser, "!"))
    return expr_of(parser->task, EXPR_NOT, token->place, parse_from(parser, LEVEL_EQUALITY, before_operand), NULL);
  if (parser_accept(parser, "-"))
    return expr_of(parser->task, EXPR_NEGATE, token->place, parse_from(parser, LEVEL_MINUS, before_operand), NULL);
  if (parser_accept(parser, "(")) {
    const Expr *inner = parse_expression(parser);
    parser_expect(parser, ")");
    return inner;
  }
  if (parser->in_path && token_among(token, temporal) >= 0)
    return parse_temporal_prefix(parser, (ExprKind)(EXPR_NEXT + token_among(token, temporal)));
  const Expr *op = parser->in_property && !before_operand ? parse_property_operator(parser) : NULL;
  if (op) return op;
  switch (token->kind) {
  case TOKEN_INTEGER: return parse_integer(parser, parser_advance(parser));
  case TOKEN_DECIMAL: return leaf(parser, EXPR_DECIMAL, parser_advance(parser));
  case TOKEN_STRING: return leaf(parser, EXPR_LABEL, parser_advance(parser));
  case TOKEN_NAME: return parse_name(parser, before_operand);
  default: fail_expecting(parser, "an expression");
  }
}

static bool chains(ExprKind kind) {
  return kind == EXPR_OR || kind == EXPR_AND || kind == EXPR_SUM || kind == EXPR_PRODUCT || kind == EXPR_CHOOSE;
}

static const Expr *parse_infix(Parser *parser, const Infix *infix, const Expr *left, bool before_operand) {
  ArenaTask *task = parser->task;
  ExprKind kind = infix->kind;
  Place place = peek(parser)->place;
  const Detail *bound = NULL;
  Exprs operands = {0};
  APPEND(task, operands, left);
  do {
    Place sign = parser_advance(parser)->place;
    if (infix->level == LEVEL_UNTIL) bound = parse_time_bound(parser);
    if (kind == EXPR_CHOOSE) {
      APPEND(task, operands, parse_from(parser, LEVEL_CHOOSE, false));
      refuse_decimal_comma(parser, peek(parser));
      parser_expect(parser, ":");
    }
    const Expr *right = parse_from(parser, kind == EXPR_IMPLIES ? infix->level : infix->level + 1, before_operand);
    APPEND(task, operands, infix->on_right ? expr_of(task, infix->on_right, sign, right, NULL) : right);
    infix = next_infix(parser);
  } while (infix && infix->kind == kind && chains(kind));
  if (infix && infix->kind == kind && kind == EXPR_POWER)
    task_fail(task, place, "write (a^b)^c or a^(b^c); PRISM's manual and its parser disagree on a^b^c");
  Expr *expr = expr_new(task, kind, place, operands);
  expr->detail = bound;
  return expr;
}

static const Expr *parse_from(Parser *parser, Level level, bool before_operand) {
  parser_descend(parser);
  const Expr *expr = parse_operand(parser, before_operand);
  for (const Infix *infix = next_infix(parser); infix && infix->level >= level; infix = next_infix(parser))
    expr = parse_infix(parser, infix, expr, before_operand);
  parser->nesting--;
  return expr;
}

const Expr *parse_list_item(Parser *parser, bool is_arithmetic) {
  return parse_from(parser, is_arithmetic ? LEVEL_SUM : LEVEL_UNTIL, is_arithmetic);
}

static const Expr *parse_alone(Parser *parser, bool is_arithmetic) {
  const Expr *expr = parse_list_item(parser, is_arithmetic);
  refuse_decimal_comma(parser, peek(parser));
  return expr;
}

const Expr *parse_expression(Parser *parser) {
  return parse_alone(parser, false);
}

const Expr *parse_arithmetic(Parser *parser) {
  return parse_alone(parser, true);
}
