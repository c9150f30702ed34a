/* The entry points of the PRISM parser. Each runs one of its grammars as a task in the program's arena. */
#include <string.h>

#include "formats/prism/parser.h"

void program_release(Program **program) {
  if (*program) definitions_release(&(*program)->definitions);
  free(*program);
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

static void parse_program(ArenaTask *task, void *data) {
  const Request *request = data;
  Program *program = request->program;
  const char *file = task_copy_text(task, request->name, strlen(request->name));
  Parser parser = parser_start(task, file, request->text, request->length);
  if (request->grammar == GRAMMAR_MODEL) parse_model(&parser, program);
  if (request->grammar == GRAMMAR_PROPERTIES) parse_properties(&parser, program);
  if (request->grammar == GRAMMAR_EXPRESSION)
    APPEND(task, program->definitions->entries,
           (Definition){DEFINE_PROPERTY, .value = parse_whole_expression(&parser)});
}

AleaStatus program_parse(Grammar grammar, const char *file, const char *text, size_t length, Program **program,
                         Context *ctx) {
  if (!*program) NEW(*program, 1);
  if (!(*program)->definitions) TRY(definitions_new(&(*program)->definitions, ctx));
  return task_run(&(*program)->definitions->arena, parse_program, &(Request){*program, grammar, file, text, length},
                  ctx);
}

static void parse_given(ArenaTask *task, void *data) {
  const Request *request = data;
  Phrase origin = {0};
  phrase_append(&origin, "const %s=%s", request->name, request->text);
  Parser parser = parser_start(task, task_copy_text(task, origin.text, origin.length), request->text, request->length);
  APPEND(task, request->program->definitions->given,
         (GivenConstant){task_copy_text(task, request->name, strlen(request->name)),
                         task_copy_text(task, request->text, request->length), parse_whole_expression(&parser)});
}

AleaStatus program_give(Program *program, const char *name, const char *text, Context *ctx) {
  return task_run(&program->definitions->arena, parse_given,
                  &(Request){program, GRAMMAR_EXPRESSION, name, text, strlen(text)}, ctx);
}
