/* From weakest to strongest: -> and <->, xor, |, &, then U, W, R and M, then the unary operators. The first and the
 * temporal ones group to the right. */
#include "formats/ltl_text.h"

#include <ctype.h>
#include <string.h>

#include "base/phrase.h"

typedef enum {
  SIGN_IMPLIES,
  SIGN_EQUIVALENT,
  SIGN_XOR,
  SIGN_OR,
  SIGN_AND,
  SIGN_UNTIL,
  SIGN_WEAK_UNTIL,
  SIGN_RELEASE,
  SIGN_STRONG_RELEASE,
  SIGN_NOT,
  SIGN_NEXT,
  SIGN_FINALLY,
  SIGN_GLOBALLY,
  SIGN_TRUE,
  SIGN_FALSE,
  SIGN_OPEN,
  SIGN_CLOSE,
  SIGN_ATOM,
  SIGN_END
} Sign;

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
  Sign sign;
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
  for (Sign sign = 0; sign < COUNT_OF(SPELLINGS); sign++) {
    for (const char *spelling = SPELLINGS[sign]; *spelling; spelling += strspn(spelling, " ")) {
      size_t length = strcspn(spelling, " ");
      const char *after = parser->at + length;
      bool fits = length <= (size_t)(parser->end - parser->at) && memcmp(parser->at, spelling, length) == 0;
      spelling += length;
      if (!fits || after <= parser->after) continue;
      bool is_prefix = sign >= SIGN_NEXT && sign <= SIGN_GLOBALLY;
      if (is_word_character(parser, parser->at) && is_word_character(parser, after) &&
          (!is_prefix || isdigit((unsigned char)*after)))
        continue;
      parser->sign = sign;
      parser->after = after;
    }
  }
}

static AleaStatus advance(Parser *parser, Context *ctx) {
  skip_space(parser);
  parser->at = parser->after;
  parser->sign = parser->at == parser->end ? SIGN_END : SIGN_ATOM;
  if (parser->sign == SIGN_END) return ALEA_OK;
  match_spelling(parser);
  if (parser->sign != SIGN_ATOM) return ALEA_OK;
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

static AleaStatus show_sign(Parser *parser, Sign sign, Context *ctx) {
  return show(parser, SPELLINGS[sign], strcspn(SPELLINGS[sign], " "), ctx);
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
static AleaStatus take_bounds(Parser *parser, Sign sign, uint32_t *first, uint32_t *last, Context *ctx) {
  *first = sign == SIGN_NEXT;
  *last = sign == SIGN_NEXT ? 1 : NONE;
  skip_space(parser);
  const char *start = parser->after;
  if (!take(parser, "[")) return ALEA_OK;
  if (parser->after < parser->end && *parser->after == ']') {
    parser->after = start;
    return ALEA_OK;
  }
  TRY(take_steps(parser, first, ctx));
  *last = *first;
  bool is_range = sign != SIGN_NEXT && (take(parser, "..") || take(parser, ":") || take(parser, ","));
  if (is_range) TRY(take_steps(parser, last, ctx));
  if (is_range && *first == NONE) *first = 0;
  if (*first == NONE || !take(parser, "]"))
    return fail_at(parser, parser->after,
                   sign == SIGN_NEXT ? "expected a count as in X[3]" : "expected bounds as in [2..5]", ctx);
  if (*first > *last) return fail_at(parser, start, "these bounds are reversed", ctx);
  return show(parser, start, (size_t)(parser->after - start), ctx);
}

static AleaStatus parse_level(Parser *parser, int level, Formula *f, Context *ctx);

static const LtlKind TEMPORAL[] = {LTL_UNTIL, LTL_WEAK_UNTIL, LTL_RELEASE, LTL_STRONG_RELEASE};

static uint32_t negated(uint32_t written) {
  return (written & HAS_LEAST ? HAS_GREATEST : 0) | (written & HAS_GREATEST ? HAS_LEAST : 0);
}

static uint32_t written_by(Sign sign, uint32_t left, uint32_t right) {
  if (sign == SIGN_IMPLIES) return negated(left) | right;
  if (sign == SIGN_EQUIVALENT || sign == SIGN_XOR) return left | right | negated(left | right);
  if (sign == SIGN_AND || sign == SIGN_OR) return left | right;
  return left | right | (ltl_is_least(TEMPORAL[sign - SIGN_UNTIL]) ? HAS_LEAST : HAS_GREATEST);
}

static AleaStatus parse_prefixed(Parser *parser, Formula *f, Context *ctx) {
  Ltl *ltl = parser->ltl;
  Sign sign = parser->sign;
  uint32_t first = 0, last = NONE;
  TRY(show_sign(parser, sign, ctx));
  if (sign != SIGN_NOT) TRY(take_bounds(parser, sign, &first, &last, ctx));
  if (sign != SIGN_NOT) TRY(show(parser, " ", 1, ctx));
  TRY(advance(parser, ctx));
  TRY(parse_level(parser, LEVEL_UNARY, f, ctx));
  if (sign == SIGN_NOT || sign == SIGN_GLOBALLY) *f = ltl_not(ltl, *f);
  if (sign != SIGN_NOT) *f = ltl_until_within(ltl, LTL_TRUE, *f, first, last);
  if (sign == SIGN_GLOBALLY) *f = ltl_not(ltl, *f);
  if (sign == SIGN_NOT) parser->written = negated(parser->written);
  if (sign != SIGN_NOT && last == NONE) parser->written |= sign == SIGN_GLOBALLY ? HAS_GREATEST : HAS_LEAST;
  return ALEA_OK;
}

static AleaStatus parse_operand(Parser *parser, Formula *f, Context *ctx) {
  Sign sign = parser->sign;
  size_t length = (size_t)(parser->after - parser->at);
  parser->written = 0;
  if (sign >= SIGN_NOT && sign <= SIGN_GLOBALLY) return parse_prefixed(parser, f, ctx);
  if (sign == SIGN_OPEN) {
    TRY(advance(parser, ctx));
    TRY(parse_level(parser, LEVEL_IMPLIES, f, ctx));
    if (parser->sign != SIGN_CLOSE) return fail_at(parser, parser->at, "expected an operator or ')'", ctx);
  } else if (sign == SIGN_ATOM) {
    size_t quote = *parser->at == '"';
    *f = ltl_atom(parser->ltl, parser->at + quote, length - 2 * quote);
    TRY(show(parser, parser->at, length, ctx));
  } else if (sign == SIGN_TRUE || sign == SIGN_FALSE) {
    *f = sign == SIGN_TRUE ? LTL_TRUE : LTL_FALSE;
    TRY(show_sign(parser, sign, ctx));
  } else {
    return fail_at(parser, parser->at,
                   sign == SIGN_END ? "expected an operand, but the text ends" : "expected an operand", ctx);
  }
  return advance(parser, ctx);
}

static Formula apply(Ltl *ltl, Sign sign, Formula left, Formula right) {

  if (sign == SIGN_IMPLIES) return ltl_binary(ltl, LTL_OR, ltl_not(ltl, left), right);
  if (sign == SIGN_EQUIVALENT) return ltl_equivalent(ltl, left, right);
  if (sign == SIGN_XOR) return ltl_equivalent(ltl, left, ltl_not(ltl, right));
  return ltl_binary(ltl, TEMPORAL[sign - SIGN_UNTIL], left, right);
}

static AleaStatus parse_infix(Parser *parser, size_t start, Formula *f, Context *ctx) {
  Sign sign = parser->sign;
  int level = LEVELS[sign];
  bool joins = sign == SIGN_AND || sign == SIGN_OR, groups_right = level == LEVEL_IMPLIES || level == LEVEL_UNTIL;
  OWNED Indices operands = {0};
  PUSH(operands, *f);
  do {
    Formula right = LTL_FALSE;
    uint32_t left_written = parser->written;
    TRY(show(parser, " ", 1, ctx));
    TRY(show_sign(parser, sign, ctx));
    TRY(show(parser, " ", 1, ctx));
    TRY(advance(parser, ctx));
    TRY(parse_level(parser, groups_right ? level : level + 1, &right, ctx));
    PUSH(operands, right);
    parser->written = written_by(sign, left_written, parser->written);
  } while (joins && parser->sign == sign);
  *f = joins ? ltl_join(parser->ltl, sign == SIGN_AND ? LTL_AND : LTL_OR, operands.items, operands.count)
             : apply(parser->ltl, sign, *f, operands.items[1]);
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
  while (parser->sign < SIGN_NOT && LEVELS[parser->sign] >= level) TRY(parse_infix(parser, start, f, ctx));
  parser->nesting--;
  return ltl_check(parser->ltl);
}

AleaStatus ltl_parse(const char *text, size_t length, Ltl *ltl, Text *shown, uint32_t *written, Context *ctx) {
  Parser parser = {text, text + length, text, text, .ltl = ltl, .shown = shown};
  TRY(ltl_init(ltl, ctx));
  TRY(advance(&parser, ctx));
  TRY(parse_level(&parser, LEVEL_IMPLIES, &ltl->root, ctx));
  if (parser.sign != SIGN_END)
    return fail_at(&parser, parser.at,
                   parser.sign == SIGN_CLOSE ? "this bracket closes nothing" : "expected an operator", ctx);
  *written = parser.written;
  if (shown->items[0] != '(') return ALEA_OK;
  shown->count -= 2;
  memmove(shown->items, shown->items + 1, shown->count);
  return ALEA_OK;
}
