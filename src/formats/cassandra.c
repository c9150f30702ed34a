/* Parses the statements of a .pomdp file with two words of lookahead. Each spelling of a number is converted once. */
#include <math.h>

#include "formats/cassandra_tables.h"
#include "formats/scanner.h"

/* A count, * or `uniform` lets a short file ask for a huge model. The overhead of a row counts as ROW_ENTRIES. */
enum { MOST_NAMES = 10000000, MOST_ENTRIES = 100000000, ROW_ENTRIES = 8, LONGEST_QUOTE = 40 };

static const char *const LIST_NAMES[] = {"states", "actions", "observations"};

typedef struct {
  const char *text;
  uint32_t length, line; /* the length is 0 at the end of the file */
} Token;

typedef struct {
  Scanner scanner;
  Token last, token, next;
  PomdpTables tables;
  Interner spellings;
  Indices number_of; /* by spelling */
  Transitions row;
  bool has_start;
  double entries; /* that the statements so far stand for */
} Parser;

void pomdp_file_free(PomdpFile *file) {
  model_release(&file->model);
  for (NameList list = 0; list < NAME_LISTS; list++) interner_free(&file->names[list]);
}

static void parser_free(Parser *parser) {
  PomdpTables *tables = &parser->tables;
  builder_free(&tables->builder);
  interner_free(&tables->reward_keys);
  interner_free(&parser->spellings);
  void *blocks[] = {tables->transitions.newest,
                    tables->transitions.assignments.items,
                    tables->observations.newest,
                    tables->observations.assignments.items,
                    tables->start.items,
                    tables->rewards.items,
                    tables->newest_reward.items,
                    parser->number_of.items,
                    parser->row.items};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

static bool ends_word(const Scanner *scanner) {
  int c = scanner_at(scanner, 0);
  return scanner->next == scanner->end || isspace(c) || c == ':' || c == '#' ||
         (c == 0xc2 && scanner_at(scanner, 1) == 0xa0);
}

static void advance(Parser *parser) {
  Scanner *scanner = &parser->scanner;
  parser->last = parser->token;
  parser->token = parser->next;
  for (;;) {
    while (scanner_at(scanner, 0) == ' ') scanner->next++;
    if (scanner_at(scanner, 0) == '#')
      while (!scanner_at_line_end(scanner)) scanner->next++;
    if (!scanner_accept_blank(scanner)) break;
  }
  const char *first = scanner->next;
  if (scanner_at(scanner, 0) == ':') scanner->next++;
  while (scanner->next < scanner->end && *first != ':' && !ends_word(scanner)) scanner->next++;
  parser->next = (Token){first, (uint32_t)(scanner->next - first),
                         scanner->next > first ? scanner->place.line : parser->token.line};
}

static bool spells(Token token, const char *word) {
  return token.length == strlen(word) && memcmp(token.text, word, token.length) == 0;
}

static bool accept(Parser *parser, const char *word) {
  bool is_there = spells(parser->token, word);
  if (is_there) advance(parser);
  return is_there;
}

#define FAIL_ON(token, format, ...)                                                                                    \
  FAIL(ALEA_BAD_INPUT, "%s:%u: " format, parser->tables.path, (token).line, __VA_ARGS__)

static AleaStatus expected(const Parser *parser, const char *what, Context *ctx) {
  Token token = parser->token;
  if (token.length == 0) return FAIL_ON(token, "expected %s, but the file ends", what);
  return FAIL_ON(token, "expected %s, not '%.*s'", what,
                 (int)(token.length < LONGEST_QUOTE ? token.length : LONGEST_QUOTE), token.text);
}

static bool starts_statement(Token token, Token next) {
  static const char *const keywords[] = {"T",    "O", "R", "discount", "values", "states", "actions", "observations",
                                         "start"};
  if (token.length == 0 || (spells(token, "start") && (spells(next, "include") || spells(next, "exclude"))))
    return true;
  for (size_t i = 0; spells(next, ":") && i < COUNT_OF(keywords); i++)
    if (spells(token, keywords[i])) return true;
  return false;
}

static bool at_statement(const Parser *parser) {
  return starts_statement(parser->token, parser->next);
}

static uint32_t leading_digits(Token token) {
  uint32_t count = 0;
  while (count < token.length && isdigit((unsigned char)token.text[count])) count++;
  return count;
}

static Numbers *numbers_of(const Parser *parser) {
  return &parser->tables.builder.model->numbers;
}

/* NONE if the word is no number. */
static AleaStatus convert(Parser *parser, uint32_t *id, Context *ctx) {
  Token token = parser->token;
  uint32_t spelling;
  TRY(interner_add(&parser->spellings, (Key){0, token.text, token.length}, &spelling, ctx));
  if (spelling == parser->number_of.count) {
    FRACTION(number);
    *id = NONE;
    if (token.length && rational_parse(number, token.text, token.length))
      TRY(numbers_intern(numbers_of(parser), number, id, ctx));
    PUSH(parser->number_of, *id);
  }
  *id = parser->number_of.items[spelling];
  return context_tick(ctx, 8);
}

static bool is_probability(const Numbers *numbers, uint32_t id) {
  return numbers_sign(numbers, id) >= 0 && (numbers_bounds(numbers, id).upper <= 1 || sum_is_nearly_one(numbers, id));
}

static AleaStatus read_number(Parser *parser, bool wants_probability, uint32_t *id, Context *ctx) {
  TRY(convert(parser, id, ctx));
  if (*id != NONE && (!wants_probability || is_probability(numbers_of(parser), *id))) {
    advance(parser);
    return ALEA_OK;
  }
  Token token = parser->token;
  uint32_t digits = leading_digits(token);
  Phrase what = {0};
  phrase_append(&what, "%s%s", wants_probability ? "a probability" : "a number",
                digits && digits + 1 < token.length && token.text[digits] == ',' ? " with a decimal point" : "");
  return expected(parser, what.text, ctx);
}

static AleaStatus require_list(const Parser *parser, NameList list, Context *ctx) {
  if (interner_count(&parser->tables.file->names[list])) return ALEA_OK;
  return FAIL_ON(parser->token, "the line `%s:` is missing, or comes too late", LIST_NAMES[list]);
}

static uint32_t find_name(const Parser *parser, NameList list) {
  Scalar name = {SCALAR_STRING, parser->token.length, .text = parser->token.text};
  return scalar_table_find(&parser->tables.file->names[list], name);
}

static AleaStatus read_index(Parser *parser, NameList list, uint32_t *index, Context *ctx) {
  TRY(require_list(parser, list, ctx));
  *index = NONE;
  if (accept(parser, "*")) return ALEA_OK;
  Token token = parser->token;
  uint32_t id = find_name(parser, list);
  uint64_t number = id == NONE ? NONE : id - 1;
  if (id == NONE && token.length && leading_digits(token) == token.length) {
    number = 0;
    for (uint32_t i = 0; i < token.length && number < NONE; i++) number = 10 * number + (uint64_t)(token.text[i] - '0');
  }
  if (number >= tables_count(&parser->tables, list)) {
    Phrase what = {0};
    phrase_append(&what, "one of the %s", LIST_NAMES[list]);
    return expected(parser, what.text, ctx);
  }
  *index = (uint32_t)number;
  advance(parser);
  return ALEA_OK;
}

static AleaStatus require_room(const Parser *parser, double entries, Context *ctx) {
  if (entries <= MOST_ENTRIES) return ALEA_OK;
  return FAIL_ON(parser->last, "a file may stand for at most %s, and this one for more", "100,000,000 probabilities");
}

/* Digits, perhaps with an exponent; -1 for any other word. */
static double count_in(Token token) {
  uint32_t digits = leading_digits(token), at = digits + 1;
  double count = 0, exponent = 0;
  for (uint32_t i = 0; i < digits; i++) count = 10 * count + (token.text[i] - '0');
  if (digits == 0 || digits == token.length) return digits ? count : -1;
  at += at < token.length && token.text[at] == '+';
  if (tolower((unsigned char)token.text[digits]) != 'e' || at == token.length) return -1;
  for (; at < token.length; at++) {
    if (!isdigit((unsigned char)token.text[at])) return -1;
    exponent = 10 * exponent + (token.text[at] - '0');
  }
  return count > 0 ? count * pow(10, exponent) : 0;
}

static AleaStatus declare_count(Parser *parser, NameList list, double count, Context *ctx) {
  Interner *names = parser->tables.file->names;
  if (count > MOST_NAMES) return FAIL_ON(parser->token, "there may be at most 10,000,000 %s", LIST_NAMES[list]);
  advance(parser);
  /* Each pair of a state and an action will need a row of T and one of O. */
  if (list != NAMES_OF_OBSERVATIONS && interner_count(&names[!list]))
    TRY(require_room(parser, 2 * count * tables_count(&parser->tables, !list) * (1 + ROW_ENTRIES), ctx));
  for (uint32_t i = 0, id; i < count; i++)
    TRY(scalar_table_add(&names[list], scalar_integer(i), &id, ctx) ?: context_tick(ctx, 8));
  return ALEA_OK;
}

static AleaStatus declare(Parser *parser, NameList list, Context *ctx) {
  Interner *names = &parser->tables.file->names[list];
  double count = count_in(parser->token);
  if (interner_count(names)) return FAIL_ON(parser->token, "the %s are declared twice", LIST_NAMES[list]);
  if (count >= 0) TRY(declare_count(parser, list, count, ctx));
  for (uint32_t id; count < 0 && !at_statement(parser); advance(parser)) {
    Token token = parser->token;
    if (find_name(parser, list) != NONE || spells(token, ":") || spells(token, "*"))
      return expected(parser, "a new name", ctx);
    if (memchr(token.text, ',', token.length)) return expected(parser, "names without commas between them", ctx);
    TRY(scalar_table_add(names, (Scalar){SCALAR_STRING, token.length, .text = token.text}, &id, ctx));
  }
  return interner_count(names) ? ALEA_OK : expected(parser, "a positive count, or names", ctx);
}

/* Into `parser->row`, without its zeros. */
static AleaStatus read_row(Parser *parser, NameList list, Context *ctx) {
  TRY(require_list(parser, list, ctx));
  uint32_t count = tables_count(&parser->tables, list), number = NUMBER_ONE;
  bool is_uniform = accept(parser, "uniform");
  if (is_uniform) TRY(numbers_divide(numbers_of(parser), &number, count, ctx));
  parser->row.count = 0;
  for (uint32_t column = 0; column < count; column++) {
    if (!is_uniform) TRY(read_number(parser, true, &number, ctx));
    if (number != NUMBER_ZERO) PUSH(parser->row, (Transition){column, number});
  }
  return ALEA_OK;
}

typedef struct {
  uint32_t first, end;
} Range;

static Range range_of(const Parser *parser, NameList list, uint32_t index) {
  return index == NONE ? (Range){0, tables_count(&parser->tables, list)} : (Range){index, index + 1};
}

static AleaStatus start_table(Parser *parser, ProbabilityTable *table, Context *ctx) {
  if (table->newest) return ALEA_OK;
  size_t rows =
      (size_t)tables_count(&parser->tables, NAMES_OF_ACTIONS) * tables_count(&parser->tables, NAMES_OF_STATES);
  TRY(require_room(parser, 2 * (double)rows * (1 + ROW_ENTRIES), ctx));
  NEW_NONE(table->newest, rows);
  return ALEA_OK;
}

/* Writes `parser->row` into the rows of the action and the state. With `replaces`, their other entries become 0. */
static AleaStatus assign(Parser *parser, ProbabilityTable *table, uint32_t action, uint32_t state, bool replaces,
                         Context *ctx) {
  Range actions = range_of(parser, NAMES_OF_ACTIONS, action), states = range_of(parser, NAMES_OF_STATES, state);
  double rows = (double)(actions.end - actions.first) * (states.end - states.first);
  TRY(require_room(parser, parser->entries += rows * ((double)parser->row.count + ROW_ENTRIES), ctx));
  TRY(start_table(parser, table, ctx));
  for (action = actions.first; action < actions.end; action++) {
    for (state = states.first; state < states.end; state++) {
      uint32_t *newest = &table->newest[(size_t)action * tables_count(&parser->tables, NAMES_OF_STATES) + state];
      if (replaces) *newest = NONE;
      EACH_ITEM (entry, parser->row) {
        PUSH(table->assignments, (Assignment){entry->target, entry->probability, *newest});
        *newest = (uint32_t)table->assignments.count - 1;
      }
      TRY(context_tick(ctx, parser->row.count + 1));
    }
  }
  return ALEA_OK;
}

static AleaStatus read_matrix(Parser *parser, ProbabilityTable *table, NameList list, uint32_t action, Context *ctx) {
  TRY(require_list(parser, list, ctx) ?: require_list(parser, NAMES_OF_STATES, ctx));
  uint32_t size = tables_count(&parser->tables, NAMES_OF_STATES);
  bool is_identity = tables_count(&parser->tables, list) == size && accept(parser, "identity");
  if (!is_identity && spells(parser->token, "uniform"))
    return read_row(parser, list, ctx) ?: assign(parser, table, action, NONE, true, ctx);
  for (uint32_t state = 0; state < size; state++) {
    parser->row.count = 0;
    if (is_identity) PUSH(parser->row, (Transition){state, NUMBER_ONE});
    if (!is_identity) TRY(read_row(parser, list, ctx));
    TRY(assign(parser, table, action, state, true, ctx));
  }
  return ALEA_OK;
}

/* Makes the start uniform on the states that are in `chosen` just if `includes`. */
static AleaStatus start_uniformly(Parser *parser, const Bitset *chosen, bool includes, Context *ctx) {
  Transitions *start = &parser->tables.start;
  uint32_t share = NUMBER_ONE;
  start->count = 0;
  for (uint32_t state = 0; state < tables_count(&parser->tables, NAMES_OF_STATES); state++)
    if (!chosen || bitset_has(chosen, state) == includes) PUSH(*start, (Transition){state});
  if (start->count) TRY(numbers_divide(numbers_of(parser), &share, start->count, ctx));
  EACH_ITEM (entry, *start) entry->probability = share;
  return ALEA_OK;
}

static AleaStatus read_probabilities(Parser *parser, NameList list, Context *ctx) {
  ProbabilityTable *table = list == NAMES_OF_STATES ? &parser->tables.transitions : &parser->tables.observations;
  uint32_t action, state, column, number;
  TRY(read_index(parser, NAMES_OF_ACTIONS, &action, ctx));
  if (!accept(parser, ":")) return read_matrix(parser, table, list, action, ctx);
  TRY(read_index(parser, NAMES_OF_STATES, &state, ctx));
  parser->row.count = 0;
  if (list == NAMES_OF_STATES && accept(parser, "reset")) {
    if (!parser->has_start) TRY(start_uniformly(parser, NULL, true, ctx));
    EACH_ITEM (entry, parser->tables.start) PUSH(parser->row, *entry);
    return assign(parser, table, action, state, true, ctx);
  }
  if (!accept(parser, ":")) return read_row(parser, list, ctx) ?: assign(parser, table, action, state, true, ctx);
  TRY(read_index(parser, list, &column, ctx));
  TRY(read_number(parser, true, &number, ctx));
  Range columns = range_of(parser, list, column);
  for (uint32_t i = columns.first; i < columns.end && (column != NONE || number != NUMBER_ZERO); i++)
    PUSH(parser->row, (Transition){i, number});
  return assign(parser, table, action, state, column == NONE, ctx);
}

static AleaStatus read_amount(Parser *parser, uint32_t key, uint32_t successor, uint32_t observation, Context *ctx) {
  PomdpTables *tables = &parser->tables;
  RewardEntry entry = {successor, observation, .earlier = tables->newest_reward.items[key]};
  TRY(read_number(parser, false, &entry.amount, ctx));
  tables->newest_reward.items[key] = (uint32_t)tables->rewards.count;
  PUSH(tables->rewards, entry);
  return ALEA_OK;
}

static AleaStatus read_amounts(Parser *parser, uint32_t key, uint32_t successor, Context *ctx) {
  TRY(require_list(parser, NAMES_OF_OBSERVATIONS, ctx));
  for (uint32_t seen = 0; seen < tables_count(&parser->tables, NAMES_OF_OBSERVATIONS); seen++)
    TRY(read_amount(parser, key, successor, seen, ctx));
  return ALEA_OK;
}

static AleaStatus read_rewards(Parser *parser, Context *ctx) {
  PomdpTables *tables = &parser->tables;
  uint32_t pair[2], key, successor, observation;
  TRY(read_index(parser, NAMES_OF_ACTIONS, &pair[0], ctx));
  if (!accept(parser, ":")) return expected(parser, "':' and a state", ctx);
  TRY(read_index(parser, NAMES_OF_STATES, &pair[1], ctx));
  TRY(interner_add(&tables->reward_keys, (Key){0, pair, sizeof pair}, &key, ctx));
  if (key == tables->newest_reward.count) PUSH(tables->newest_reward, NONE);
  if (!accept(parser, ":")) {
    for (successor = 0; successor < tables_count(tables, NAMES_OF_STATES); successor++)
      TRY(read_amounts(parser, key, successor, ctx));
    return ALEA_OK;
  }
  TRY(read_index(parser, NAMES_OF_STATES, &successor, ctx));
  if (!accept(parser, ":")) return read_amounts(parser, key, successor, ctx);
  TRY(read_index(parser, NAMES_OF_OBSERVATIONS, &observation, ctx));
  return read_amount(parser, key, successor, observation, ctx);
}

/* A single word is a state, unless it can be the whole distribution of a model with one state. */
static bool names_initial_state(const Parser *parser) {
  Parser ahead = *parser;
  Token token = parser->token;
  advance(&ahead);
  bool is_probability = spells(token, "1") || memchr(token.text, '.', token.length);
  return find_name(parser, NAMES_OF_STATES) != NONE ||
         (at_statement(&ahead) && !spells(token, "uniform") &&
          (tables_count(&parser->tables, NAMES_OF_STATES) > 1 || !is_probability));
}

static AleaStatus read_start(Parser *parser, Context *ctx) {
  SCOPED(bitset_free) Bitset chosen = {0};
  bool excludes = accept(parser, "exclude"), is_list = excludes || accept(parser, "include");
  if (!accept(parser, ":")) return expected(parser, "':'", ctx);
  TRY(require_list(parser, NAMES_OF_STATES, ctx));
  parser->has_start = true;
  if (!is_list && !names_initial_state(parser)) {
    TRY(read_row(parser, NAMES_OF_STATES, ctx));
    SWAP(parser->row, parser->tables.start);
    return ALEA_OK;
  }
  TRY(bitset_init(&chosen, tables_count(&parser->tables, NAMES_OF_STATES), false, ctx));
  for (uint32_t state; !at_statement(parser);) {
    TRY(read_index(parser, NAMES_OF_STATES, &state, ctx));
    for (Range states = range_of(parser, NAMES_OF_STATES, state); states.first < states.end; states.first++)
      bitset_add(&chosen, states.first);
    TRY(context_tick(ctx, state == NONE ? chosen.size : 1));
  }
  return start_uniformly(parser, &chosen, !excludes, ctx);
}

static AleaStatus read_statement(Parser *parser, Context *ctx) {
  if (!at_statement(parser))
    return expected(parser, "one of discount:, values:, states:, actions:, observations:, start:, T:, O: and R:", ctx);
  Token keyword = parser->token;
  advance(parser);
  if (spells(keyword, "start")) return read_start(parser, ctx);
  advance(parser);
  if (spells(keyword, "T")) return read_probabilities(parser, NAMES_OF_STATES, ctx);
  if (spells(keyword, "O")) return read_probabilities(parser, NAMES_OF_OBSERVATIONS, ctx);
  if (spells(keyword, "R")) return read_rewards(parser, ctx);
  if (spells(keyword, "discount")) return read_number(parser, true, &parser->tables.file->discount, ctx);
  for (NameList list = 0; list < NAME_LISTS; list++)
    if (spells(keyword, LIST_NAMES[list])) return declare(parser, list, ctx);
  parser->tables.is_cost = accept(parser, "cost");
  return parser->tables.is_cost || accept(parser, "reward") ? ALEA_OK : expected(parser, "reward or cost", ctx);
}

AleaStatus cassandra_read(const char *path, const char *text, size_t length, PomdpFile *file, Context *ctx) {
  SCOPED(parser_free)
  Parser parser = {{NULL, text, text + length, {path, 1, 1}}, .next.line = 1, .tables = {file, path}};
  file->discount = NONE;
  TRY(builder_init(&parser.tables.builder, MODEL_POMDP, ctx));
  for (int i = 0; i < 2; i++) advance(&parser);
  while (parser.token.length) TRY(read_statement(&parser, ctx));
  for (int list = NAME_LISTS; list-- > 0;) TRY(require_list(&parser, (NameList)list, ctx));
  if (!parser.has_start) TRY(start_uniformly(&parser, NULL, true, ctx));
  TRY(start_table(&parser, &parser.tables.transitions, ctx));
  TRY(start_table(&parser, &parser.tables.observations, ctx));
  return tables_build(&parser.tables, ctx);
}
