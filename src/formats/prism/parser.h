/* The tokens of a PRISM file and a cursor over them. Keywords are ordinary names that the grammar looks for in context,
 * so a Lua model may have a label called `init` or `F`. */
#pragma once

#include "formats/prism/syntax.h"

typedef enum { TOKEN_END, TOKEN_NAME, TOKEN_INTEGER, TOKEN_DECIMAL, TOKEN_STRING, TOKEN_SYMBOL } TokenKind;

typedef struct {
  TokenKind kind;
  const char *text; /* a string's without its quotes */
  Place place;
  const char *start, *end; /* in the source */
} Token;

typedef struct {
  ArenaTask *task;
  const Token *first, *next;
  uint32_t nesting;
  bool in_property, in_path;
} Parser;

Parser parser_start(ArenaTask *task, const char *file, const char *text, size_t length);

static inline const Token *peek(const Parser *parser) {
  return parser->next;
}

/* Both stop at the end of the file. */
const Token *peek_ahead(const Parser *parser, uint32_t distance);
const Token *parser_advance(Parser *parser);

/* These match a keyword or a symbol, never a string. */
bool token_is(const Token *token, const char *text);
bool parser_accept(Parser *parser, const char *text);
void parser_expect(Parser *parser, const char *text);

/* The position of the token in a list that ends with NULL, or -1. */
int token_among(const Token *token, const char *const *texts);

/* `what` describes the name in the error. */
Name expect_name(Parser *parser, TokenKind kind, const char *what);
_Noreturn void fail_expecting(Parser *parser, const char *what);

/* The same, suggesting the nearest of some keywords. */
_Noreturn void fail_expecting_one_of(Parser *parser, const char *what, const char *const *keywords);

void parser_descend(Parser *parser);

const Expr *parse_expression(Parser *parser);

/* Stops before a comparison: for thresholds and time bounds. */
const Expr *parse_arithmetic(Parser *parser);

/* Either of the two where a comma may follow. Elsewhere they refuse a comma between digits. */
const Expr *parse_list_item(Parser *parser, bool is_arithmetic);

/* Fails if the token is a comma with digits right on both sides. */
void refuse_decimal_comma(Parser *parser, const Token *token);
bool is_decimal_comma(const Parser *parser, const Token *token);

/* Whether the next two tokens make up ||. */
bool sees_double_bar(const Parser *parser);

/* Fails unless there is such a function, with so many arguments. */
ExprKind function_kind(ArenaTask *task, Name name, uint32_t argument_count);

/* The optional time bound after F, G, U, W or R. */
const Detail *parse_time_bound(Parser *parser);

/* P, R, T or a filter; NULL if none starts here. */
const Expr *parse_property_operator(Parser *parser);

/* A constant, a formula or a label; false if none starts here. */
bool parse_definition(Parser *parser, Program *program);

void parse_model(Parser *parser, Program *program);
void parse_properties(Parser *parser, Program *program);
