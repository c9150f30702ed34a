/* Splits a whole PRISM text into tokens before parsing starts, so the grammar can look ahead freely. Also has the
 * cursor over the tokens, and the messages for an unexpected one. */
#include <ctype.h>
#include <string.h>

#include "formats/prism/parser.h"
#include "formats/scanner.h"

static void skip_block_comment(Scanner *scanner) {
  Place start = scanner->place;
  for (scanner_step(scanner, 2); !scanner_sees(scanner, "*/"); scanner_step(scanner, 1))
    if (scanner->next == scanner->end) task_fail(scanner->task, start, "this comment is never closed");
  scanner_step(scanner, 2);
}

static void skip_space(Scanner *scanner) {
  for (;;) {
    if (scanner_accept_blank(scanner)) continue;
    if (scanner_sees(scanner, "//")) {
      while (!scanner_at_line_end(scanner)) scanner_step(scanner, 1);
    } else if (scanner_sees(scanner, "/*")) {
      skip_block_comment(scanner);
    } else {
      return;
    }
  }
}

static void skip_digits(Scanner *scanner) {
  while (isdigit(scanner_at(scanner, 0))) scanner_step(scanner, 1);
}

static TokenKind scan_number(Scanner *scanner) {
  TokenKind kind = TOKEN_INTEGER;
  skip_digits(scanner);
  if (scanner_at(scanner, 0) == '.' && scanner_at(scanner, 1) != '.') {
    kind = TOKEN_DECIMAL;
    scanner_step(scanner, 1);
    skip_digits(scanner);
  }
  size_t sign = scanner_at(scanner, 1) == '+' || scanner_at(scanner, 1) == '-';
  if (tolower(scanner_at(scanner, 0)) != 'e' || !isdigit(scanner_at(scanner, 1 + sign))) return kind;
  scanner_step(scanner, 1 + sign);
  skip_digits(scanner);
  return TOKEN_DECIMAL;
}

static TokenKind scan_string(Scanner *scanner) {
  Place start = scanner->place;
  for (scanner_step(scanner, 1); scanner_at(scanner, 0) != '"'; scanner_step(scanner, 1))
    if (scanner_at_line_end(scanner)) task_fail(scanner->task, start, "this quotation mark is never closed");
  scanner_step(scanner, 1);
  return TOKEN_STRING;
}

static TokenKind scan(Scanner *scanner) {
  static const char *const long_symbols[] = {"<=>", "->", "=>", "<=", ">=", "!=", "..", "<<"};
  int first = scanner_at(scanner, 0);
  if (scanner->next == scanner->end) return TOKEN_END;
  if (isdigit(first) || (first == '.' && isdigit(scanner_at(scanner, 1)))) return scan_number(scanner);
  if (first == '"') return scan_string(scanner);
  if (isalpha(first) || first == '_') {
    while (isalnum(scanner_at(scanner, 0)) || scanner_at(scanner, 0) == '_') scanner_step(scanner, 1);
    return TOKEN_NAME;
  }
  if (first >= 0x80)
    task_fail(scanner->task, scanner->place, "only comments and quoted names may have characters outside ASCII");
  if (!ispunct(first))
    task_fail(scanner->task, scanner->place, "unexpected control character %d; is this text?", first);
  size_t length = 1;
  for (size_t i = 0; i < COUNT_OF(long_symbols) && length == 1; i++)
    if (scanner_sees(scanner, long_symbols[i])) length = strlen(long_symbols[i]);
  scanner_step(scanner, length);
  return TOKEN_SYMBOL;
}

Parser parser_start(ArenaTask *task, const char *file, const char *text, size_t length) {
  Scanner scanner = {task, text, text + length, {file, 1, 1}};
  LIST(Token) tokens = {0};
  Token token;
  do {
    skip_space(&scanner);
    token = (Token){.place = scanner.place, .start = scanner.next};
    token.kind = scan(&scanner);
    token.end = scanner.next;
    size_t quote = token.kind == TOKEN_STRING;
    token.text = task_copy_text(task, token.start + quote, (size_t)(token.end - token.start) - 2 * quote);
    APPEND(task, tokens, token);
  } while (token.kind != TOKEN_END);
  return (Parser){.task = task, .first = tokens.items, .next = tokens.items};
}

const Token *peek_ahead(const Parser *parser, uint32_t distance) {
  const Token *token = parser->next;
  for (; distance > 0 && token->kind != TOKEN_END; distance--) token++;
  return token;
}

const Token *parser_advance(Parser *parser) {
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

bool parser_accept(Parser *parser, const char *text) {
  return token_is(peek(parser), text) && parser_advance(parser);
}

bool sees_double_bar(const Parser *parser) {
  const Token *token = peek(parser);
  return token_is(token, "|") && token_is(token + 1, "|") && token[1].start == token->end;
}

bool is_decimal_comma(const Parser *parser, const Token *token) {
  return token_is(token, ",") && token > parser->first && token[-1].kind == TOKEN_INTEGER &&
         token[-1].end == token->start && token[1].start == token->end && isdigit((unsigned char)*token[1].text) &&
         token[1].kind != TOKEN_STRING && !strchr(token[1].text, '.');
}

void refuse_decimal_comma(Parser *parser, const Token *token) {
  if (is_decimal_comma(parser, token))
    task_fail(parser->task, token[-1].place, "'%s,%s' is not a number; use a decimal point", token[-1].text,
              token[1].text);
}

void fail_expecting_one_of(Parser *parser, const char *what, const char *const *keywords) {
  const Token *token = peek(parser);
  refuse_decimal_comma(parser, token);
  if (token->kind == TOKEN_END) task_fail(parser->task, token->place, "expected %s, but the text ends here", what);
  static const char *const doubled[] = {"=", "&", "|", NULL}, *const words[] = {"and", "or", "not", NULL};
  if (token_among(token, words) >= 0 || sees_double_bar(parser) ||
      (token_among(token, doubled) >= 0 && token > parser->first && token[-1].end == token->start &&
       token_is(token - 1, token->text)))
    task_fail(parser->task, token->place, "expected %s, found '%s'; the operators here are =, !=, &, | and !", what,
              token->text);
  Nearest nearest = nearest_to(token->text);
  for (; token->kind == TOKEN_NAME && keywords && *keywords; keywords++) nearest_consider(&nearest, *keywords);
  task_fail(parser->task, token->place, "expected %s, found '%.*s'%s", what, (int)(token->end - token->start),
            token->start, nearest_hint(&nearest).text);
}

void fail_expecting(Parser *parser, const char *what) {
  fail_expecting_one_of(parser, what, NULL);
}

void parser_expect(Parser *parser, const char *text) {
  if (parser_accept(parser, text)) return;
  const Token *last = parser->next - 1;
  if (strcmp(text, ";") == 0 && last->place.line < peek(parser)->place.line) {
    Place end = {last->place.file, last->place.line, last->place.column + (uint32_t)(last->end - last->start)};
    task_fail(parser->task, end, "expected ';' at the end of this line");
  }
  Phrase what = {0};
  phrase_append(&what, strcmp(text, "'") == 0 ? "a prime (%s)" : "'%s'", text);
  fail_expecting(parser, what.text);
}

Name expect_name(Parser *parser, TokenKind kind, const char *what) {
  if (peek(parser)->kind != kind) fail_expecting(parser, what);
  const Token *token = parser_advance(parser);
  return (Name){token->text, token->place};
}

void parser_descend(Parser *parser) {
  if (++parser->nesting > MAX_NESTING)
    task_fail(parser->task, peek(parser)->place, "expressions " TOO_DEEP, MAX_NESTING);
}
