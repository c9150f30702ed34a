#include "expr/syntax.h"

#include <string.h>

#include "formats/prism/parser.h"

enum { MAX_EXPANSION = 10000000 };

Expr *expr_new(Front *front, ExprKind kind, Place place, Exprs operands) {
  Expr *expr = front_allocate(front, 1, sizeof *expr);
  *expr = (Expr){.kind = kind, .place = place, .operands = operands, .depth = 1, .size = 1};
  expr->needs_solver = kind >= EXPR_PROBABILITY;
  EACH_ITEM (part, operands) {
    if ((*part)->depth >= expr->depth) expr->depth = (*part)->depth + 1;
    expr->size += (*part)->size;
    expr->needs_solver |= (*part)->needs_solver;
  }
  if (expr->depth > MAX_NESTING) front_fail(front, place, "expressions " TOO_DEEP, MAX_NESTING);
  if (expr->size > MAX_EXPANSION)
    front_fail(front, place, "with its formulas written out, an expression may have at most %d parts", MAX_EXPANSION);
  return expr;
}

Expr *expr_of(Front *front, ExprKind kind, Place place, const Expr *first, const Expr *second) {
  Exprs operands = {0};
  if (first) APPEND(front, operands, first);
  if (second) APPEND(front, operands, second);
  return expr_new(front, kind, place, operands);
}

Expr *expr_literal(Front *front, Type type, int64_t value, Place place) {
  Expr *literal = expr_of(front, EXPR_LITERAL, place, NULL, NULL);
  literal->type = type;
  literal->value = value;
  return literal;
}

static void destroy(Source *source) {
  Program *program = (Program *)source;
  arena_free(&program->arena);
  free(program);
}

void program_release(Program **program) {
  Source *source = (Source *)*program;
  source_release(&source);
  *program = NULL;
}

typedef struct {
  Program *program;
  Grammar grammar;
  const char *name, *text;
  size_t length;
} Request;

static const Expr *parse_whole_expression(Parser *parser) {
  const Expr *expr = parse_expression(parser);
  if (peek(parser)->kind != TOKEN_END) fail_expecting(parser, "an operator or the end");
  return expr;
}

static void parse_program(Front *front, void *data) {
  const Request *request = data;
  Program *program = request->program;
  const char *file = front_copy_text(front, request->name, strlen(request->name));
  Parser parser = parser_start(front, file, request->text, request->length);
  if (request->grammar == GRAMMAR_MODEL) parse_model(&parser, program);
  if (request->grammar == GRAMMAR_PROPERTIES) parse_properties(&parser, program);
  if (request->grammar == GRAMMAR_EXPRESSION)
    APPEND(front, program->definitions, (Definition){DEFINE_PROPERTY, .value = parse_whole_expression(&parser)});
}

AleaStatus program_parse(Grammar grammar, const char *file, const char *text, size_t length, Program **program,
                         Context *ctx) {
  if (!*program) {
    NEW(*program, 1);
    (*program)->source = (Source){1, destroy};
  }
  return front_run(&(*program)->arena, parse_program, &(Request){*program, grammar, file, text, length}, ctx);
}

static void parse_given(Front *front, void *data) {
  const Request *request = data;
  Phrase origin = {0};
  phrase_append(&origin, "const %s=%s", request->name, request->text);
  Parser parser =
      parser_start(front, front_copy_text(front, origin.text, origin.length), request->text, request->length);
  APPEND(front, request->program->given,
         (GivenConstant){front_copy_text(front, request->name, strlen(request->name)),
                         front_copy_text(front, request->text, request->length), parse_whole_expression(&parser)});
}

AleaStatus program_give(Program *program, const char *name, const char *text, Context *ctx) {
  return front_run(&program->arena, parse_given, &(Request){program, GRAMMAR_EXPRESSION, name, text, strlen(text)},
                   ctx);
}
