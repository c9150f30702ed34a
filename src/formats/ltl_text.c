/* The parser uses precedence climbing. From weakest to strongest the operators are -> and <->, |, xor, &, then U, W,
 * R and M, then the unary ones. The first and the temporal ones group to the right. */
#include "formats/ltl_text.h"

#include <ctype.h>
#include <string.h>

#include "base/phrase.h"

typedef enum {
  SYMBOL_IMPLIES,
  SYMBOL_EQUIVALENT,
  SYMBOL_XOR,
  SYMBOL_OR,
  SYMBOL_AND,
  SYMBOL_UNTIL,
  SYMBOL_WEAK_UNTIL,
  SYMBOL_RELEASE,
  SYMBOL_STRONG_RELEASE,
  SYMBOL_NOT,
  SYMBOL_NEXT,
  SYMBOL_FINALLY,
  SYMBOL_GLOBALLY,
  SYMBOL_TRUE,
  SYMBOL_FALSE,
  SYMBOL_OPEN,
  SYMBOL_CLOSE,
  SYMBOL_ATOM,
  SYMBOL_END
} Symbol;

/* Spellings by sign, the one that is printed first. */
static const char *const SPELLINGS[] = {"-> --> => → ⟶ ⇒ ⟹ IMP",
                                        "<-> <--> <=> ↔ ⇔ BIIMP",
                                        "xor ^ ⊕ XOR",
                                        "| || \\/ + ∨ ∪ OR",
                                        "& && /\\ * ∧ ∩ AND",
                                        "U",
                                        "W",
                                        "R V",
                                        "M",
                                        "! ~ ¬ NOT",
                                        "X () ○ ◯",
                                        "F <> ◇ ⋄ ♢ ◊",
                                        "G [] □ ⬜ ◻ ☐",
                                        "true 1 True TRUE ⊤ tt",
                                        "false 0 False FALSE ⊥ ff",
                                        "(",
                                        ")"};

enum { LEVEL_IMPLIES, LEVEL_OR, LEVEL_XOR, LEVEL_AND, LEVEL_UNTIL, LEVEL_UNARY };

static const int LEVELS[] = {LEVEL_IMPLIES, LEVEL_IMPLIES, LEVEL_XOR,   LEVEL_OR,   LEVEL_AND,
                             LEVEL_UNTIL,   LEVEL_UNTIL,   LEVEL_UNTIL, LEVEL_UNTIL};

typedef struct {
  const char *text, *end;
  const char *at, *after; /* the current token */
  Symbol symbol;
  Ltl *ltl;
  Text *shown;
  uint32_t nesting;
  uint32_t written; /* HAS_LEAST and HAS_GREATEST of the last operand, before simplifying */
} Parser;

static bool continues_character(char byte) {
  return (byte & 0xc0) == 0x80;
}

static AleaStatus fail_at(const Parser *parser, const char *place, const char *cause, Context *ctx) {
  enum { REACH = 50 };
  const char *from = place - parser->text > REACH ? place - REACH : parser->text;
  const char *to = parser->end - place > REACH ? place + REACH : parser->end;
  while (from < place && continues_character(*from)) from++;
  while (to < parser->end && to > place && continues_character(*to)) to--;
  char line[2 * REACH + 1] = {0};
  int column = 1, indent = 0;
  for (const char *byte = parser->text; byte < to; byte++) {
    column += byte < place && !continues_character(*byte);
    indent += byte >= from && byte < place && !continues_character(*byte);
    if (byte >= from) line[byte - from] = (char)(iscntrl((unsigned char)*byte) ? ' ' : *byte);
  }
  return FAIL(ALEA_BAD_INPUT, "%s, at column %d of the formula\n  %s\n  %*s^", cause, column, line, indent, "");
}

static bool is_word_character(const Parser *parser, const char *at) {
  return at < parser->end && (isalnum((unsigned char)*at) || *at == '_' || *at == '.');
}

static void skip_space(Parser *parser) {
  while (parser->after < parser->end && isspace((unsigned char)*parser->after)) parser->after++;
}

/* The longest spelling wins. One that is a word must end there, except that F, G and X may run into their operand. */
static void match_spelling(Parser *parser) {
  for (Symbol symbol = 0; symbol < COUNT_OF(SPELLINGS); symbol++) {
    for (const char *spelling = SPELLINGS[symbol]; *spelling; spelling += strspn(spelling, " ")) {
      size_t length = strcspn(spelling, " ");
      const char *after = parser->at + length;
      bool fits = length <= (size_t)(parser->end - parser->at) && memcmp(parser->at, spelling, length) == 0;
      spelling += length;
      if (!fits || after <= parser->after) continue;
      bool is_prefix = symbol >= SYMBOL_NEXT && symbol <= SYMBOL_GLOBALLY;
      if (is_word_character(parser, parser->at) && is_word_character(parser, after) &&
          (!is_prefix || isdigit((unsigned char)*after)))
        continue;
      parser->symbol = symbol;
      parser->after = after;
    }
  }
}

static AleaStatus advance(Parser *parser, Context *ctx) {
  skip_space(parser);
  parser->at = parser->after;
  parser->symbol = parser->at == parser->end ? SYMBOL_END : SYMBOL_ATOM;
  if (parser->symbol == SYMBOL_END) return ALEA_OK;
  match_spelling(parser);
  if (parser->symbol != SYMBOL_ATOM) return ALEA_OK;
  if (*parser->at == '"') {
    const char *close = memchr(parser->at + 1, '"', (size_t)(parser->end - parser->at - 1));
    if (!close) return fail_at(parser, parser->at, "this quotation mark is never closed", ctx);
    parser->after = close + 1;
  } else if (isalpha((unsigned char)*parser->at) || *parser->at == '_') {
    while (is_word_character(parser, parser->after)) parser->after++;
  } else {
    return fail_at(parser, parser->at,
                   "unexpected character (a name or a comparison that has it needs quotation marks)", ctx);
  }
  return ALEA_OK;
}

static AleaStatus show(Parser *parser, const char *text, size_t length, Context *ctx) {
  for (size_t i = 0; i < length; i++) PUSH(*parser->shown, text[i]);
  return ALEA_OK;
}

static AleaStatus show_symbol(Parser *parser, Symbol symbol, Context *ctx) {
  return show(parser, SPELLINGS[symbol], strcspn(SPELLINGS[symbol], " "), ctx);
}

static bool take(Parser *parser, const char *text) {
  skip_space(parser);
  bool found = strlen(text) <= (size_t)(parser->end - parser->after) && memcmp(parser->after, text, strlen(text)) == 0;
  if (found) parser->after += strlen(text);
  return found;
}

static AleaStatus take_steps(Parser *parser, uint32_t *steps, Context *ctx) {
  skip_space(parser);
  const char *start = parser->after;
  for (*steps = 0; parser->after < parser->end && isdigit((unsigned char)*parser->after); parser->after++)
    if ((*steps = *steps * 10 + (uint32_t)(*parser->after - '0')) > MAX_LTL_STEPS)
      return fail_at(parser, start, "a bound may be at most 10000; for more steps, see the option horizon", ctx);
  if (parser->after == start) *steps = NONE;
  return ALEA_OK;
}

/* [a..b], [a:b], [a..], [..b] or [a], if one follows. */
static AleaStatus take_bounds(Parser *parser, Symbol symbol, uint32_t *first, uint32_t *last, Context *ctx) {
  *first = symbol == SYMBOL_NEXT;
  *last = symbol == SYMBOL_NEXT ? 1 : NONE;
  skip_space(parser);
  const char *start = parser->after;
  if (!take(parser, "[")) return ALEA_OK;
  if (parser->after < parser->end && *parser->after == ']') {
    parser->after = start;
    return ALEA_OK;
  }
  TRY(take_steps(parser, first, ctx));
  *last = *first;
  bool is_range = symbol != SYMBOL_NEXT && (take(parser, "..") || take(parser, ":") || take(parser, ","));
  if (is_range) TRY(take_steps(parser, last, ctx));
  if (is_range && *first == NONE) *first = 0;
  if (*first == NONE || !take(parser, "]"))
    return fail_at(parser, parser->after,
                   symbol == SYMBOL_NEXT ? "expected a count as in X[3]" : "expected bounds as in [2..5]", ctx);
  if (*first > *last) return fail_at(parser, start, "these bounds are reversed", ctx);
  return show(parser, start, (size_t)(parser->after - start), ctx);
}

static AleaStatus parse_level(Parser *parser, int level, Formula *f, Context *ctx);

static const LtlKind TEMPORAL[] = {LTL_UNTIL, LTL_WEAK_UNTIL, LTL_RELEASE, LTL_STRONG_RELEASE};

static uint32_t negated(uint32_t written) {
  return (written & HAS_LEAST ? HAS_GREATEST : 0) | (written & HAS_GREATEST ? HAS_LEAST : 0);
}

static uint32_t fixpoints_of(Symbol symbol, uint32_t left, uint32_t right) {
  if (symbol == SYMBOL_IMPLIES) return negated(left) | right;
  if (symbol == SYMBOL_EQUIVALENT || symbol == SYMBOL_XOR) return left | right | negated(left | right);
  if (symbol == SYMBOL_AND || symbol == SYMBOL_OR) return left | right;
  return left | right | (ltl_is_least(TEMPORAL[symbol - SYMBOL_UNTIL]) ? HAS_LEAST : HAS_GREATEST);
}

static AleaStatus parse_prefixed(Parser *parser, Formula *f, Context *ctx) {
  Ltl *ltl = parser->ltl;
  Symbol symbol = parser->symbol;
  uint32_t first = 0, last = NONE;
  TRY(show_symbol(parser, symbol, ctx));
  if (symbol != SYMBOL_NOT) TRY(take_bounds(parser, symbol, &first, &last, ctx));
  if (symbol != SYMBOL_NOT) TRY(show(parser, " ", 1, ctx));
  TRY(advance(parser, ctx));
  TRY(parse_level(parser, LEVEL_UNARY, f, ctx));
  if (symbol == SYMBOL_NOT || symbol == SYMBOL_GLOBALLY) *f = ltl_not(ltl, *f);
  if (symbol != SYMBOL_NOT) *f = ltl_until_within(ltl, LTL_TRUE, *f, first, last);
  if (symbol == SYMBOL_GLOBALLY) *f = ltl_not(ltl, *f);
  if (symbol == SYMBOL_NOT) parser->written = negated(parser->written);
  if (symbol != SYMBOL_NOT && last == NONE) parser->written |= symbol == SYMBOL_GLOBALLY ? HAS_GREATEST : HAS_LEAST;
  return ALEA_OK;
}

static AleaStatus parse_operand(Parser *parser, Formula *f, Context *ctx) {
  Symbol symbol = parser->symbol;
  size_t length = (size_t)(parser->after - parser->at);
  parser->written = 0;
  if (symbol >= SYMBOL_NOT && symbol <= SYMBOL_GLOBALLY) return parse_prefixed(parser, f, ctx);
  if (symbol == SYMBOL_OPEN) {
    TRY(advance(parser, ctx));
    TRY(parse_level(parser, LEVEL_IMPLIES, f, ctx));
    if (parser->symbol != SYMBOL_CLOSE) return fail_at(parser, parser->at, "expected an operator or ')'", ctx);
  } else if (symbol == SYMBOL_ATOM) {
    size_t quote = *parser->at == '"';
    *f = ltl_atom(parser->ltl, parser->at + quote, length - 2 * quote);
    TRY(show(parser, parser->at, length, ctx));
  } else if (symbol == SYMBOL_TRUE || symbol == SYMBOL_FALSE) {
    *f = symbol == SYMBOL_TRUE ? LTL_TRUE : LTL_FALSE;
    TRY(show_symbol(parser, symbol, ctx));
  } else {
    return fail_at(parser, parser->at,
                   symbol == SYMBOL_END ? "expected an operand, but the text ends" : "expected an operand", ctx);
  }
  return advance(parser, ctx);
}

static Formula apply(Ltl *ltl, Symbol symbol, Formula left, Formula right) {

  if (symbol == SYMBOL_IMPLIES) return ltl_binary(ltl, LTL_OR, ltl_not(ltl, left), right);
  if (symbol == SYMBOL_EQUIVALENT) return ltl_equivalent(ltl, left, right);
  if (symbol == SYMBOL_XOR) return ltl_equivalent(ltl, left, ltl_not(ltl, right));
  return ltl_binary(ltl, TEMPORAL[symbol - SYMBOL_UNTIL], left, right);
}

static AleaStatus parse_infix(Parser *parser, size_t start, Formula *f, Context *ctx) {
  Symbol symbol = parser->symbol;
  int level = LEVELS[symbol];
  bool joins = symbol == SYMBOL_AND || symbol == SYMBOL_OR,
       groups_right = level == LEVEL_IMPLIES || level == LEVEL_UNTIL;
  OWNED Indices operands = {0};
  PUSH(operands, *f);
  do {
    Formula right = LTL_FALSE;
    uint32_t left_written = parser->written;
    TRY(show(parser, " ", 1, ctx));
    TRY(show_symbol(parser, symbol, ctx));
    TRY(show(parser, " ", 1, ctx));
    TRY(advance(parser, ctx));
    TRY(parse_level(parser, groups_right ? level : level + 1, &right, ctx));
    PUSH(operands, right);
    parser->written = fixpoints_of(symbol, left_written, parser->written);
  } while (joins && parser->symbol == symbol);
  *f = joins ? ltl_join(parser->ltl, symbol == SYMBOL_AND ? LTL_AND : LTL_OR, operands.items, operands.count)
             : apply(parser->ltl, symbol, *f, operands.items[1]);
  TRY(show(parser, "))", 2, ctx));
  memmove(parser->shown->items + start + 1, parser->shown->items + start, parser->shown->count - start - 1);
  parser->shown->items[start] = '(';
  return ALEA_OK;
}

__attribute__((noinline)) static AleaStatus refuse_depth(Parser *parser, Context *ctx) {
  Phrase cause = {0};
  phrase_append(&cause, "a formula " TOO_DEEP, MAX_NESTING);
  return fail_at(parser, parser->at, cause.text, ctx);
}

static AleaStatus parse_level(Parser *parser, int level, Formula *f, Context *ctx) {
  size_t start = parser->shown->count;
  *f = LTL_FALSE;
  if (++parser->nesting > MAX_NESTING) return refuse_depth(parser, ctx);
  TRY(parse_operand(parser, f, ctx));
  while (parser->symbol < SYMBOL_NOT && LEVELS[parser->symbol] >= level) TRY(parse_infix(parser, start, f, ctx));
  parser->nesting--;
  return ltl_check(parser->ltl);
}

AleaStatus ltl_parse(const char *text, size_t length, Ltl *ltl, Text *shown, uint32_t *written, Context *ctx) {
  Parser parser = {text, text + length, text, text, .ltl = ltl, .shown = shown};
  TRY(ltl_init(ltl, ctx));
  TRY(advance(&parser, ctx));
  TRY(parse_level(&parser, LEVEL_IMPLIES, &ltl->root, ctx));
  if (parser.symbol != SYMBOL_END)
    return fail_at(&parser, parser.at,
                   parser.symbol == SYMBOL_CLOSE ? "this bracket closes nothing" : "expected an operator", ctx);
  *written = parser.written;
  if (shown->items[0] != '(') return ALEA_OK;
  shown->count -= 2;
  memmove(shown->items, shown->items + 1, shown->count);
  return ALEA_OK;
}
