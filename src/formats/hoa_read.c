/* A recursive-descent parser with one token of look-ahead. A negated acceptance set, as in Fin(!0), becomes a new
 * mark on the edges that lack the old one. */
#include <ctype.h>
#include <string.h>

#include "base/limits.h"
#include "base/phrase.h"
#include "formats/hoa.h"
#include "formats/scanner.h"

enum { MAX_HOA_STATES = 100000000, MAX_UNLISTED_STATES = 1000000 };

typedef enum { HOA_END, HOA_INTEGER, HOA_STRING, HOA_NAME, HOA_HEADER, HOA_ALIAS, HOA_SYMBOL } HoaToken;

typedef struct {
  uint32_t state, name;
} StateName;

typedef struct {
  Scanner scanner;
  Automaton *automaton;
  HoaToken kind;
  const char *text;
  size_t length; /* of a string, which may hold a NUL */
  Place place;
  uint32_t declared_states; /* NONE if the header is missing */
  uint32_t declared_marks;
  uint32_t complement_of[MAX_MARKS]; /* the mark that stands for "not this one", or 0 */
  uint32_t atoms_used, nesting;
  Place highest_atom;
  LIST(BDD) alias_guards;
  LIST(StateName) names;
  Interner aliases, starts, defined;
} Reader;

#define FAIL_HERE(reader, ...) task_fail((reader)->scanner.task, (reader)->place, __VA_ARGS__)
#define TRY_HERE(reader, call) task_try((reader)->scanner.task, call)

static Context *context_of(const Reader *reader) {
  return reader->scanner.task->ctx;
}

static void skip_space(Scanner *scanner) {
  Place start = scanner->place;
  for (uint32_t depth = 0;;) {
    if (!depth && scanner_accept_blank(scanner)) continue;
    if (!depth && !scanner_sees(scanner, "/*")) return;
    if (!depth) start = scanner->place;
    if (scanner->next == scanner->end) task_fail(scanner->task, start, "this comment is never closed");
    int change = scanner_sees(scanner, "/*") - (depth && scanner_sees(scanner, "*/"));
    depth += (uint32_t)change;
    scanner_step(scanner, change ? 2 : 1);
  }
}

static void scan_string(Reader *reader) {
  Scanner *scanner = &reader->scanner;
  LIST(char) text = {0};
  for (scanner_step(scanner, 1); scanner_at(scanner, 0) != '"'; scanner_step(scanner, 1)) {
    if (scanner_at(scanner, 0) == '\\') scanner_step(scanner, 1);
    if (scanner->next == scanner->end) FAIL_HERE(reader, "this quotation mark is never closed");
    APPEND(scanner->task, text, *scanner->next);
  }
  scanner_step(scanner, 1);
  reader->length = text.count;
  APPEND(scanner->task, text, '\0');
  reader->text = text.items;
  reader->kind = HOA_STRING;
}

static void advance(Reader *reader) {
  Scanner *scanner = &reader->scanner;
  skip_space(scanner);
  reader->place = scanner->place;
  const char *start = scanner->next;
  int first = scanner_at(scanner, 0);
  if (first == '"') {
    scan_string(reader);
    return;
  }
  bool is_word = isalpha(first) || first == '_' || first == '@' || scanner_sees(scanner, "--");
  reader->kind = start == scanner->end ? HOA_END
                 : isdigit(first)      ? HOA_INTEGER
                 : !is_word            ? HOA_SYMBOL
                 : first == '@'        ? HOA_ALIAS
                                       : HOA_NAME;
  if (reader->kind != HOA_END) scanner_step(scanner, 1);
  for (int next; (next = scanner_at(scanner, 0)); scanner_step(scanner, 1)) {
    bool ends_marker =
        first == '-' && scanner->next - start > 3 && scanner->next[-1] == '-' && scanner->next[-2] == '-';
    if (ends_marker || !(is_word ? isalnum(next) || strchr("_-.", next) : reader->kind == HOA_INTEGER && isdigit(next)))
      break;
  }
  while (first >= 0xc0 && (scanner_at(scanner, 0) & 0xc0) == 0x80) scanner_step(scanner, 1);
  if (reader->kind == HOA_NAME && scanner_at(scanner, 0) == ':') {
    reader->kind = HOA_HEADER;
    scanner_step(scanner, 1);
  }
  reader->text = task_copy_text(scanner->task, start, (size_t)(scanner->next - start));
}

static bool is(const Reader *reader, const char *text) {
  return reader->kind != HOA_STRING && strcmp(reader->text, text) == 0;
}

/* Moves past the aborted automata that come next in a stream, and says whether there were any. */
static bool skip_aborted(Reader *reader) {
  Scanner start = reader->scanner;
  const char *first = start.next;
  if (!memmem(first, (size_t)(start.end - first), "--ABORT--", strlen("--ABORT--"))) return false;
  do {
    advance(reader);
    if (is(reader, "--ABORT--")) start = reader->scanner;
  } while (reader->kind != HOA_END && !is(reader, "--END--"));
  reader->scanner = start;
  return start.next != first;
}

static bool accept(Reader *reader, const char *text) {
  bool found = is(reader, text);
  if (found) advance(reader);
  return found;
}

_Noreturn static void fail_expecting(Reader *reader, const char *what) {
  if (reader->kind == HOA_END) FAIL_HERE(reader, "expected %s, but the text ends here", what);
  FAIL_HERE(reader, "expected %s, found '%s'", what, reader->text);
}

static void expect(Reader *reader, const char *text) {
  if (!accept(reader, text)) fail_expecting(reader, text);
}

/* A number below `end`. */
static uint32_t expect_index(Reader *reader, const char *what, uint32_t end) {
  if (reader->kind != HOA_INTEGER) fail_expecting(reader, what);
  unsigned long long value = strtoull(reader->text, NULL, 10);
  if (value >= end) FAIL_HERE(reader, "%s must be less than %u here, but this is %s", what, end, reader->text);
  advance(reader);
  return (uint32_t)value;
}

static uint32_t expect_state(Reader *reader) {
  uint32_t state =
      expect_index(reader, "a state", reader->declared_states == NONE ? MAX_HOA_STATES : reader->declared_states);
  if (is(reader, "&")) FAIL_HERE(reader, "alternating automata are not supported");
  if (state >= reader->automaton->state_count) reader->automaton->state_count = state + 1;
  return state;
}

static void descend(Reader *reader) {
  if (++reader->nesting > MAX_NESTING) FAIL_HERE(reader, "expressions " TOO_DEEP, MAX_NESTING);
}

static BDD parse_guard(Reader *reader, bool conjunction);

static BDD parse_alias_use(Reader *reader) {
  uint32_t id = interner_find(&reader->aliases, (Key){0, reader->text, strlen(reader->text)});
  if (id < reader->alias_guards.count) {
    advance(reader);
    return reader->alias_guards.items[id];
  }
  Nearest nearest = nearest_to(reader->text);
  for (id = 0; id < reader->alias_guards.count; id++)
    nearest_consider(&nearest, interner_key(&reader->aliases, id).bytes);
  FAIL_HERE(reader, "unknown alias %s%s", reader->text, nearest_hint(&nearest).text);
}

static BDD parse_guard_operand(Reader *reader) {
  bool negated = false;
  while (accept(reader, "!")) negated = !negated;
  BDD guard = is(reader, "t");
  if (accept(reader, "(")) {
    descend(reader);
    guard = parse_guard(reader, false);
    reader->nesting--;
    expect(reader, ")");
  } else if (reader->kind == HOA_ALIAS) {
    guard = parse_alias_use(reader);
  } else if (!accept(reader, "t") && !accept(reader, "f")) {
    Place place = reader->place;
    uint32_t atom = expect_index(reader, "the number of a proposition", MAX_VARIABLES);
    if (atom >= reader->atoms_used) reader->atoms_used = atom + 1, reader->highest_atom = place;
    guard = diagram_literal(atom, true);
  }
  return negated ? diagram_not(&reader->automaton->guards, guard) : guard;
}

static BDD parse_guard(Reader *reader, bool conjunction) {
  BDD guard = conjunction;
  do {
    BDD operand = conjunction ? parse_guard_operand(reader) : parse_guard(reader, true);
    guard = (conjunction ? diagram_and : diagram_or)(&reader->automaton->guards, guard, operand);
    TRY_HERE(reader, diagrams_check(context_of(reader)));
  } while (accept(reader, conjunction ? "&" : "|"));
  return guard;
}

static AleaStatus push_term(Acceptance *acceptance, Term term, Context *ctx) {
  PUSH(*acceptance, term);
  return ALEA_OK;
}

static void parse_condition(Reader *reader, bool conjunction);

static uint32_t parse_condition_mark(Reader *reader) {
  expect(reader, "(");
  bool negated = accept(reader, "!");
  uint32_t mark = expect_index(reader, "an acceptance set", reader->declared_marks);
  if (negated && !reader->complement_of[mark]) {
    if (reader->automaton->mark_count == MAX_MARKS)
      FAIL_HERE(reader, "an automaton may have at most %d acceptance sets", MAX_MARKS);
    reader->complement_of[mark] = reader->automaton->mark_count++;
  }
  expect(reader, ")");
  return negated ? reader->complement_of[mark] : mark;
}

static void parse_condition_operand(Reader *reader) {
  if (accept(reader, "(")) {
    descend(reader);
    parse_condition(reader, false);
    reader->nesting--;
    expect(reader, ")");
    return;
  }
  Term term = {is(reader, "Inf") ? TERM_INF : is(reader, "Fin") ? TERM_FIN : is(reader, "t") ? TERM_TRUE : TERM_FALSE};
  if (term.kind == TERM_FALSE && !is(reader, "f")) fail_expecting(reader, "Inf, Fin, t or f");
  advance(reader);
  if (term.kind >= TERM_INF) term.left = parse_condition_mark(reader);
  TRY_HERE(reader, push_term(&reader->automaton->acceptance, term, context_of(reader)));
}

static void parse_condition(Reader *reader, bool conjunction) {
  Acceptance *acceptance = &reader->automaton->acceptance;
  uint32_t left = NONE;
  do {
    if (conjunction)
      parse_condition_operand(reader);
    else
      parse_condition(reader, true);
    Term both = {conjunction ? TERM_AND : TERM_OR, left, acceptance_root(acceptance)};
    if (left != NONE) TRY_HERE(reader, push_term(acceptance, both, context_of(reader)));
    left = acceptance_root(acceptance);
    if (left > 4 * MAX_NESTING) FAIL_HERE(reader, "an acceptance condition may have at most %d parts", 4 * MAX_NESTING);
  } while (accept(reader, conjunction ? "&" : "|"));
}

/* Adds the key, and says whether it was missing. */
static bool is_new(Reader *reader, Interner *seen, Key key) {
  uint32_t known = interner_count(seen), id;
  TRY_HERE(reader, interner_add(seen, key, &id, context_of(reader)));
  return id == known;
}

static void parse_propositions(Reader *reader) {
  Interner *atoms = &reader->automaton->atoms;
  Place place = reader->place;
  uint32_t count = expect_index(reader, "the number of propositions", MAX_VARIABLES + 1);
  for (; reader->kind == HOA_STRING; advance(reader))
    if (!is_new(reader, atoms, (Key){0, reader->text, reader->length}))
      FAIL_HERE(reader, "the proposition \"%s\" is listed twice", reader->text);
  if (interner_count(atoms) != count)
    task_fail(reader->scanner.task, place, "AP: announces %s and lists %u", phrase_count(count, "name").text,
              interner_count(atoms));
}

static void parse_alias(Reader *reader) {
  if (reader->kind != HOA_ALIAS) fail_expecting(reader, "an alias such as @a");
  if (!is_new(reader, &reader->aliases, (Key){0, reader->text, strlen(reader->text)}))
    FAIL_HERE(reader, "the alias %s is defined twice", reader->text);
  advance(reader);
  APPEND(reader->scanner.task, reader->alias_guards, parse_guard(reader, false));
}

static AleaStatus add_start(Automaton *automaton, uint32_t state, Context *ctx) {
  PUSH(automaton->starts, state);
  return ALEA_OK;
}

/* A header that starts with a capital affects the meaning, so an unknown one cannot be passed over. */
static void skip_header(Reader *reader) {
  static const char *const known[] = {"States:", "Start:", "AP:", "Alias:", "Acceptance:"};
  Nearest nearest = nearest_to(reader->text);
  for (size_t i = 0; i < COUNT_OF(known); i++) nearest_consider(&nearest, known[i]);
  if (is(reader, "State:")) FAIL_HERE(reader, "expected --BODY-- before the first state");
  if (isupper((unsigned char)reader->text[0]) || nearest.distance == 0)
    FAIL_HERE(reader, "unknown header '%s'%s", reader->text, nearest_hint(&nearest).text);
  do advance(reader);
  while (reader->kind != HOA_HEADER && reader->kind != HOA_END && !is(reader, "--BODY--"));
}

static void parse_header(Reader *reader) {
  Automaton *automaton = reader->automaton;
  if (!accept(reader, "HOA:")) fail_expecting(reader, "'HOA: v1' at the start");
  if (strncmp(reader->text, "v1", 2) != 0 || isdigit((unsigned char)reader->text[2]))
    fail_expecting(reader, "the version v1");
  bool has_atoms = false;
  for (advance(reader); reader->kind == HOA_HEADER;) {
    if ((is(reader, "States:") && reader->declared_states != NONE) || (is(reader, "AP:") && has_atoms) ||
        (is(reader, "Acceptance:") && automaton->acceptance.count))
      FAIL_HERE(reader, "the header %s is given twice", reader->text);
    has_atoms |= is(reader, "AP:");
    if (accept(reader, "States:")) {
      reader->declared_states = expect_index(reader, "the number of states", MAX_HOA_STATES);
    } else if (accept(reader, "Start:")) {
      uint32_t state = expect_state(reader);
      if (is_new(reader, &reader->starts, (Key){0, &state, sizeof state}))
        TRY_HERE(reader, add_start(automaton, state, context_of(reader)));
    } else if (accept(reader, "AP:")) {
      parse_propositions(reader);
    } else if (accept(reader, "Alias:")) {
      parse_alias(reader);
    } else if (accept(reader, "Acceptance:")) {
      automaton->mark_count = reader->declared_marks =
          expect_index(reader, "the number of acceptance sets", MAX_MARKS + 1);
      parse_condition(reader, false);
    } else {
      skip_header(reader);
    }
  }
  if (!automaton->acceptance.count && is(reader, "--BODY--")) FAIL_HERE(reader, "the header Acceptance: is missing");
  if (reader->declared_states != NONE && automaton->state_count > reader->declared_states)
    FAIL_HERE(reader, "the initial state %u is not among the %u states", automaton->state_count - 1,
              reader->declared_states);
  if (reader->declared_states != NONE) automaton->state_count = reader->declared_states;
  if (!accept(reader, "--BODY--")) fail_expecting(reader, "a header or --BODY--");
}

static Marks parse_marks(Reader *reader) {
  Marks marks = 0;
  if (!accept(reader, "{")) return 0;
  while (!accept(reader, "}")) marks |= mark_bit(expect_index(reader, "an acceptance set", reader->declared_marks));
  return marks;
}

enum { NO_LABEL = -1 };

static BDD parse_label(Reader *reader) {
  if (!accept(reader, "[")) return NO_LABEL;
  BDD guard = parse_guard(reader, false);
  expect(reader, "]");
  return guard;
}

/* Edge i without a label is for the letter whose bit j is proposition j. */
static BDD implicit_label(Reader *reader, uint64_t index) {
  uint32_t atoms = interner_count(&reader->automaton->atoms);
  BDD guard = DIAGRAM_TRUE;
  for (uint32_t atom = atoms; atom-- > 0;)
    guard = diagram_and(&reader->automaton->guards, diagram_literal(atom, index >> atom & 1), guard);
  return guard;
}

_Noreturn static void fail_implicit_labels(Reader *reader, Place place) {
  task_fail(reader->scanner.task, place,
            "edges without labels must be one for each of the 2^%u letters, with no others",
            interner_count(&reader->automaton->atoms));
}

static void parse_edges(Reader *reader, uint32_t state, BDD state_label, Marks state_marks) {
  Place start = reader->place;
  uint32_t atoms = interner_count(&reader->automaton->atoms);
  uint64_t count = 0, implicit = 0, letters = atoms < 32 ? UINT64_C(1) << atoms : 0;
  for (; reader->kind == HOA_INTEGER || is(reader, "["); count++) {
    if (is(reader, "[") && state_label != NO_LABEL) FAIL_HERE(reader, "the state has a label, so its edges may not");
    BDD guard = state_label == NO_LABEL ? parse_label(reader) : state_label;
    if (guard == NO_LABEL && implicit == letters) fail_implicit_labels(reader, start);
    if (guard == NO_LABEL) guard = implicit_label(reader, implicit++);
    Edge edge = {expect_state(reader)};
    edge.marks = state_marks | parse_marks(reader);
    for (uint32_t mark = 0; mark < reader->declared_marks; mark++)
      if (reader->complement_of[mark] && !(edge.marks & mark_bit(mark)))
        edge.marks |= mark_bit(reader->complement_of[mark]);
    TRY_HERE(reader, automaton_add_edge(reader->automaton, state, guard, edge, context_of(reader)));
  }
  if (implicit && (implicit != count || count != letters)) fail_implicit_labels(reader, start);
}

static void parse_state(Reader *reader) {
  BDD label = parse_label(reader);
  Place place = reader->place;
  uint32_t state = expect_state(reader), id;
  if (!is_new(reader, &reader->defined, (Key){0, &state, sizeof state}))
    task_fail(reader->scanner.task, place, "the state %u is defined twice", state);
  if (reader->kind == HOA_STRING) {
    TRY_HERE(reader, interner_add(&reader->automaton->names, (Key){0, reader->text, strlen(reader->text)}, &id,
                                  context_of(reader)));
    APPEND(reader->scanner.task, reader->names, (StateName){state, id});
    advance(reader);
  }
  parse_edges(reader, state, label, parse_marks(reader));
}

static AleaStatus finish(const Reader *reader, Context *ctx) {
  Automaton *automaton = reader->automaton;
  if (reader->names.count) NEW_NONE(automaton->name_of, automaton->state_count);
  EACH_ITEM (name, reader->names) automaton->name_of[name->state] = name->name;
  automaton->guessing = GUESSES_THE_FUTURE;
  return automaton_finish(automaton, ctx);
}

static void parse_automaton(ArenaTask *task, void *data) {
  Reader *reader = data;
  reader->scanner.task = task;
  bool follows_abort = skip_aborted(reader);
  advance(reader);
  if (follows_abort && reader->kind == HOA_END) FAIL_HERE(reader, "the tool that wrote this automaton aborted it");
  parse_header(reader);
  while (accept(reader, "State:")) parse_state(reader);
  if (!is(reader, "--END--")) fail_expecting(reader, "an edge, State: or --END--");
  /* The format wants every state listed. Some may be missing, but not so many that a small file fills the memory. */
  if (reader->automaton->state_count - interner_count(&reader->defined) > MAX_UNLISTED_STATES)
    FAIL_HERE(reader, "the automaton has %s but lists %u; at most %d may go without a State: line",
              phrase_count(reader->automaton->state_count, "state").text, interner_count(&reader->defined),
              MAX_UNLISTED_STATES);
  skip_aborted(reader);
  advance(reader);
  if (reader->kind != HOA_END) fail_expecting(reader, "nothing after --END--, since one automaton is read at a time");
  if (reader->atoms_used > interner_count(&reader->automaton->atoms))
    task_fail(task, reader->highest_atom, "there is no proposition %u; AP: lists %u", reader->atoms_used - 1,
              interner_count(&reader->automaton->atoms));
  task_try(task, finish(reader, task->ctx));
}

AleaStatus hoa_parse(const char *file, const char *text, size_t length, Automaton *automaton, Context *ctx) {
  SCOPED(arena_free) Arena arena = {0};
  Reader reader = {{NULL, text, text + length, {file, 1, 1}}, automaton, .declared_states = NONE};
  TRY(diagrams_start(ctx));
  AleaStatus status = task_run(&arena, parse_automaton, &reader, ctx);
  interner_free(&reader.aliases);
  interner_free(&reader.starts);
  interner_free(&reader.defined);
  return status;
}
