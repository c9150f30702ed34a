#include <ctype.h>
#include <string.h>

#include "formats/prism/parser.h"

typedef struct {
  Front *front;
  const char *next, *end;
  Place place;
} Lexer;

static int at(const Lexer *lexer, size_t ahead) {
  return ahead < (size_t)(lexer->end - lexer->next) ? (unsigned char)lexer->next[ahead] : 0;
}

static bool looking_at(const Lexer *lexer, const char *text) {
  return strlen(text) <= (size_t)(lexer->end - lexer->next) && memcmp(lexer->next, text, strlen(text)) == 0;
}

static bool at_line_end(const Lexer *lexer) {
  return lexer->next == lexer->end || at(lexer, 0) == '\n' || at(lexer, 0) == '\r';
}

/* Columns count characters, not the bytes of UTF-8. */
static void step(Lexer *lexer, size_t count) {
  for (; count > 0; count--, lexer->next++) {
    if (at_line_end(lexer) && !looking_at(lexer, "\r\n"))
      lexer->place = (Place){lexer->place.file, lexer->place.line + 1, 1};
    else
      lexer->place.column += (at(lexer, 0) & 0xc0) != 0x80;
  }
}

static void skip_block_comment(Lexer *lexer) {
  Place start = lexer->place;
  for (step(lexer, 2); !looking_at(lexer, "*/"); step(lexer, 1))
    if (lexer->next == lexer->end) front_fail(lexer->front, start, "this comment is never closed");
  step(lexer, 2);
}

static void skip_space(Lexer *lexer) {
  for (;;) {
    if (isspace(at(lexer, 0))) {
      step(lexer, 1);
    } else if (looking_at(lexer, "\xc2\xa0")) { /* the no-break space of text pasted from a web page */
      step(lexer, 2);
    } else if (looking_at(lexer, "//")) {
      while (!at_line_end(lexer)) step(lexer, 1);
    } else if (looking_at(lexer, "/*")) {
      skip_block_comment(lexer);
    } else {
      return;
    }
  }
}

static void skip_digits(Lexer *lexer) {
  while (isdigit(at(lexer, 0))) step(lexer, 1);
}

static TokenKind scan_number(Lexer *lexer) {
  TokenKind kind = TOKEN_INTEGER;
  skip_digits(lexer);
  if (at(lexer, 0) == '.' && at(lexer, 1) != '.') {
    kind = TOKEN_DECIMAL;
    step(lexer, 1);
    skip_digits(lexer);
  }
  size_t sign = at(lexer, 1) == '+' || at(lexer, 1) == '-';
  if (tolower(at(lexer, 0)) != 'e' || !isdigit(at(lexer, 1 + sign))) return kind;
  step(lexer, 1 + sign);
  skip_digits(lexer);
  return TOKEN_DECIMAL;
}

static TokenKind scan_string(Lexer *lexer) {
  Place start = lexer->place;
  for (step(lexer, 1); at(lexer, 0) != '"'; step(lexer, 1))
    if (at_line_end(lexer)) front_fail(lexer->front, start, "this quotation mark is never closed");
  step(lexer, 1);
  return TOKEN_STRING;
}

static TokenKind scan(Lexer *lexer) {
  static const char *const long_symbols[] = {"<=>", "->", "=>", "<=", ">=", "!=", ".."};
  int first = at(lexer, 0);
  if (lexer->next == lexer->end) return TOKEN_END;
  if (isdigit(first) || (first == '.' && isdigit(at(lexer, 1)))) return scan_number(lexer);
  if (first == '"') return scan_string(lexer);
  if (isalpha(first) || first == '_') {
    while (isalnum(at(lexer, 0)) || at(lexer, 0) == '_') step(lexer, 1);
    return TOKEN_NAME;
  }
  if (first >= 0x80)
    front_fail(lexer->front, lexer->place, "only comments and quoted names may have characters outside ASCII");
  if (!ispunct(first)) front_fail(lexer->front, lexer->place, "unexpected control character %d; is this text?", first);
  size_t length = 1;
  for (size_t i = 0; i < COUNT_OF(long_symbols) && length == 1; i++)
    if (looking_at(lexer, long_symbols[i])) length = strlen(long_symbols[i]);
  step(lexer, length);
  return TOKEN_SYMBOL;
}

Parser parser_start(Front *front, const char *file, const char *text, size_t length) {
  Lexer lexer = {front, text, text + length, {file, 1, 1}};
  LIST(Token) tokens = {0};
  Token token;
  do {
    skip_space(&lexer);
    token = (Token){.place = lexer.place, .start = lexer.next};
    token.kind = scan(&lexer);
    token.end = lexer.next;
    size_t quote = token.kind == TOKEN_STRING;
    token.text = front_copy_text(front, token.start + quote, (size_t)(token.end - token.start) - 2 * quote);
    APPEND(front, tokens, token);
  } while (token.kind != TOKEN_END);
  return (Parser){.front = front, .first = tokens.items, .next = tokens.items};
}

const Token *peek_ahead(const Parser *parser, uint32_t distance) {
  const Token *token = parser->next;
  for (; distance > 0 && token->kind != TOKEN_END; distance--) token++;
  return token;
}

const Token *advance(Parser *parser) {
  return parser->next->kind == TOKEN_END ? parser->next : parser->next++;
}

bool token_is(const Token *token, const char *text) {
  return token->kind != TOKEN_STRING && strcmp(token->text, text) == 0;
}

int token_among(const Token *token, const char *const *texts) {
  for (int i = 0; texts[i]; i++)
    if (token_is(token, texts[i])) return i;
  return -1;
}

bool accept(Parser *parser, const char *text) {
  return token_is(peek(parser), text) && advance(parser);
}

void fail_expecting_one_of(Parser *parser, const char *what, const char *const *keywords) {
  const Token *token = peek(parser);
  if (token->kind == TOKEN_END) front_fail(parser->front, token->place, "expected %s, but the text ends here", what);
  static const char *const doubled[] = {"=", "&", "|", NULL}, *const words[] = {"and", "or", "not", NULL};
  if (token_among(token, words) >= 0 || (token_among(token, doubled) >= 0 && token > parser->first &&
                                         token[-1].end == token->start && token_is(token - 1, token->text)))
    front_fail(parser->front, token->place, "expected %s, found '%s'; the operators here are =, !=, &, | and !", what,
               token->text);
  Nearest nearest = nearest_to(token->text);
  for (; token->kind == TOKEN_NAME && keywords && *keywords; keywords++) nearest_consider(&nearest, *keywords);
  front_fail(parser->front, token->place, "expected %s, found '%.*s'%s", what, (int)(token->end - token->start),
             token->start, nearest_hint(&nearest).text);
}

void fail_expecting(Parser *parser, const char *what) {
  fail_expecting_one_of(parser, what, NULL);
}

void expect(Parser *parser, const char *text) {
  if (accept(parser, text)) return;
  const Token *last = parser->next - 1;
  if (strcmp(text, ";") == 0 && last->place.line < peek(parser)->place.line) {
    Place end = {last->place.file, last->place.line, last->place.column + (uint32_t)(last->end - last->start)};
    front_fail(parser->front, end, "expected ';' at the end of this line");
  }
  Phrase what = {0};
  phrase_append(&what, strcmp(text, "'") == 0 ? "a prime (%s)" : "'%s'", text);
  fail_expecting(parser, what.text);
}

Name expect_name(Parser *parser, TokenKind kind, const char *what) {
  if (peek(parser)->kind != kind) fail_expecting(parser, what);
  const Token *token = advance(parser);
  return (Name){token->text, token->place};
}

void parser_descend(Parser *parser) {
  if (++parser->nesting > MAX_NESTING)
    front_fail(parser->front, peek(parser)->place, "expressions may be nested at most %d deep", MAX_NESTING);
}
