/* The program is gathered in Alea's own arrays and handed to GLPK in one guarded call, which a jump leaves on an error
 * or a time-out. A large program is solved in a child process, which can be killed. */
#include "numeric/lp/glpk.h"

#include <ctype.h>
#include <glpk.h>
#include <setjmp.h>
#include <string.h>

#include "base/file.h"
#include "base/forked_call.h"
#include "base/interval_vector.h"
#include "base/phrase.h"

enum { MOST_ENTRIES = 100000000, POLL_MILLISECONDS = 100, MOST_ROWS_IN_PROCESS = 1000 };

void lp_free(Lp *lp) {
  free(lp->rows.items);
  free(lp->columns.items);
  free(lp->entry_rows.items);
  free(lp->entry_columns.items);
  free(lp->entries.items);
  interner_free(&lp->row_names);
  interner_free(&lp->column_names);
}

static AleaStatus push_entry(Lp *lp, int row, int column, double entry, Context *ctx) {
  PUSH(lp->entry_rows, row);
  PUSH(lp->entry_columns, column);
  PUSH(lp->entries, entry);
  return ALEA_OK;
}

AleaStatus lp_add_entry(Lp *lp, uint32_t row, uint32_t column, double entry, Context *ctx) {
  size_t *last = &lp->columns.items[column].last_entry;
  if (*last && lp->entry_rows.items[*last] == (int)row + 1) {
    lp->entries.items[*last] += entry;
    return ALEA_OK;
  }
  if (lp->entries.count > MOST_ENTRIES)
    return FAIL(ALEA_LIMIT, "a linear program takes at most %d entries", MOST_ENTRIES);
  if (lp->entries.count == 0) TRY(push_entry(lp, 0, 0, 0, ctx));
  *last = lp->entries.count;
  return push_entry(lp, (int)row + 1, (int)column + 1, entry, ctx);
}

static int kind_of(Interval range) {
  if (isinf(range.lower)) return isinf(range.upper) ? GLP_FR : GLP_UP;
  return isinf(range.upper) ? GLP_LO : range.lower == range.upper ? GLP_FX : GLP_DB;
}

static bool fits_doubles(const LpVariable *variables, size_t count) {
  for (size_t i = 0; i < count; i++)
    if (!isfinite(variables[i].cost) || !(variables[i].range.lower < INFINITY && variables[i].range.upper > -INFINITY))
      return false;
  return true;
}

/* GLPK takes finite numbers only, and a bound that has overflowed must not pass for an absent one. */
static bool is_finite(const Lp *lp) {
  for (size_t i = 1; i < lp->entries.count; i++)
    if (!isfinite(lp->entries.items[i])) return false;
  return fits_doubles(lp->rows.items, lp->rows.count) && fits_doubles(lp->columns.items, lp->columns.count);
}

static glp_prob *load(const Lp *lp) {
  glp_prob *program = glp_create_prob();
  glp_set_obj_dir(program, lp->maximise ? GLP_MAX : GLP_MIN);
  if (lp->rows.count) glp_add_rows(program, (int)lp->rows.count);
  if (lp->columns.count) glp_add_cols(program, (int)lp->columns.count);
  for (int i = 1; i <= (int)lp->rows.count; i++) {
    const LpVariable *row = &lp->rows.items[i - 1];
    glp_set_row_bnds(program, i, kind_of(row->range), row->range.lower, row->range.upper);
    if (lp->mode == LP_FROM_BASIS) glp_set_row_stat(program, i, row->is_basic ? GLP_BS : GLP_NL);
  }
  for (int i = 1; i <= (int)lp->columns.count; i++) {
    const LpVariable *column = &lp->columns.items[i - 1];
    glp_set_col_bnds(program, i, kind_of(column->range), column->range.lower, column->range.upper);
    glp_set_obj_coef(program, i, column->cost);
    if (lp->mode == LP_FROM_BASIS) glp_set_col_stat(program, i, column->is_basic ? GLP_BS : GLP_NL);
  }
  if (lp->entries.count)
    glp_load_matrix(program, (int)lp->entries.count - 1, lp->entry_rows.items, lp->entry_columns.items,
                    lp->entries.items);
  return program;
}

static void read_solution(glp_prob *program, Lp *lp) {
  lp->optimum = glp_get_obj_val(program);
  lp->is_solved = isfinite(lp->optimum);
  for (int i = 1; i <= (int)lp->rows.count; i++) {
    LpVariable *row = &lp->rows.items[i - 1];
    row->is_basic = glp_get_row_stat(program, i) == GLP_BS;
    row->dual = glp_get_row_dual(program, i);
    lp->is_solved &= isfinite(row->dual);
  }
  for (int i = 1; i <= (int)lp->columns.count; i++) {
    LpVariable *column = &lp->columns.items[i - 1];
    column->is_basic = glp_get_col_stat(program, i) == GLP_BS;
    column->value = glp_get_col_prim(program, i);
    lp->is_solved &= isfinite(column->value);
  }
}

/* What runs inside GLPK, which may be left at any of its calls. */
typedef struct Session {
  void (*work)(struct Session *);
  Lp *lp;
  const char *path;
  Context *ctx;
  AleaStatus status;
  Phrase complaint; /* the first line of GLPK's error, if it had one */
  jmp_buf landing;
} Session;

static void run_simplex(Session *session) {
  Lp *lp = session->lp;
  glp_prob *program = load(lp);
  glp_smcp settings;
  glp_init_smcp(&settings);
  settings.msg_lev = GLP_MSG_ON; /* its reports of progress are the only chance to poll */
  settings.out_frq = POLL_MILLISECONDS;
  settings.meth = lp->mode == LP_FROM_BASIS ? GLP_DUALP : GLP_PRIMAL;
  settings.it_lim = (int)fmin(1000 + 10 * (double)(lp->rows.count + lp->columns.count), INT32_MAX);
  if (lp->mode == LP_FINE) settings.tol_bnd = settings.tol_dj = 1e-10;
  int code = glp_simplex(program, &settings);
  lp->pivots = (uint64_t)glp_get_it_cnt(program);
  if (code == 0 && glp_get_status(program) == GLP_OPT) read_solution(program, lp);
}

static void write_program(Session *session) {
  const Lp *lp = session->lp;
  glp_prob *program = load(lp);
  glp_set_prob_name(program, "flows");
  glp_set_obj_name(program, "objective");
  for (uint32_t i = 0; i < lp->rows.count; i++)
    glp_set_row_name(program, (int)i + 1, interner_key(&lp->row_names, i).bytes);
  for (uint32_t i = 0; i < lp->columns.count; i++)
    glp_set_col_name(program, (int)i + 1, interner_key(&lp->column_names, i).bytes);
  glp_write_lp(program, NULL, session->path);
}

static void escape(void *session) {
  longjmp(((Session *)session)->landing, 1);
}

static int poll_silently(void *data, const char *text) {
  Session *session = data;
  if (glp_at_error() && !session->complaint.length)
    phrase_append(&session->complaint, "%.*s", (int)strcspn(text, "\n"), text);
  if (!session->path) session->status = context_poll(session->ctx);
  if (session->status != ALEA_OK) escape(session);
  return 1;
}

/* GLPK aborts on an internal error unless a hook jumps away, after which its memory must be freed wholesale. */
__attribute__((noinline)) static AleaStatus run_guarded(Session *session) {
  Context *ctx = session->ctx;
  if (glp_init_env() > 1) return OUT_OF_MEMORY();
  if (!setjmp(session->landing)) {
    glp_term_hook(poll_silently, session);
    glp_error_hook(escape, session);
    glp_mem_limit((int)fmax(1, fmin(memory_room() / (1 << 20), INT32_MAX)));
    session->work(session);
  }
  glp_free_env();
  return session->status;
}

/* A solved program, as it comes back from another process. */
typedef struct {
  bool is_solved;
  double optimum;
  uint64_t pivots;
  LpVariable variables[]; /* the rows, then the columns */
} Answer;

static void solve_into(void *data, void *output) {
  Session *session = data;
  const Lp *lp = session->lp;
  Answer *answer = output;
  run_guarded(session);
  *answer = (Answer){lp->is_solved, lp->optimum, lp->pivots};
  memcpy(answer->variables, lp->rows.items, lp->rows.count * sizeof(LpVariable));
  memcpy(answer->variables + lp->rows.count, lp->columns.items, lp->columns.count * sizeof(LpVariable));
}

/* GLPK is silent while it factorises a basis, which can take minutes on a large program. */
static AleaStatus solve_apart(Lp *lp, Context *ctx) {
  Context silent = {.timeout = ctx->timeout, .deadline = ctx->deadline};
  size_t bytes = sizeof(Answer) + (lp->rows.count + lp->columns.count) * sizeof(LpVariable);
  OWNED Answer *answer = memory_allocate(bytes, 1, 0);
  bool finished = false;
  TRY_POINTER(answer);
  TRY(forked_call(solve_into, &(Session){run_simplex, lp, .ctx = &silent}, answer, bytes, &finished, ctx));
  if (!finished) return ALEA_OK;
  lp->is_solved = answer->is_solved;
  lp->optimum = answer->optimum;
  lp->pivots = answer->pivots;
  memcpy(lp->rows.items, answer->variables, lp->rows.count * sizeof(LpVariable));
  memcpy(lp->columns.items, answer->variables + lp->rows.count, lp->columns.count * sizeof(LpVariable));
  return ALEA_OK;
}

AleaStatus lp_solve(Lp *lp, Context *ctx) {
  SCOPED(restore_rounding) __attribute__((unused)) int earlier_rounding = switch_rounding(FE_TONEAREST);
  lp->is_solved = false;
  if (!is_finite(lp)) return ALEA_OK;
  if (lp->rows.count > MOST_ROWS_IN_PROCESS && lp->columns.count) return solve_apart(lp, ctx);
  return run_guarded(&(Session){run_simplex, lp, .ctx = ctx});
}

AleaStatus lp_add_name(Interner *names, const char *kind, const char *subject, Context *ctx) {
  Phrase name = {0};
  phrase_append(&name, "%s(%.160s)", kind, subject);
  size_t length = 0;
  for (const char *at = name.text; *at; at++) {
    bool is_bracket = strchr("()", *at) && at != name.text + strlen(kind) && at[1];
    if (is_bracket || (*at == ' ' && at[-1] == ',')) continue;
    name.text[length++] = (char)((isascii(*at) && isalnum(*at)) || strchr("(),._!&", *at) ? *at : '_');
  }
  name.text[name.length = length] = '\0';
  uint32_t id, count = interner_count(names);
  if (interner_find(names, (Key){0, name.text, name.length}) != NONE) phrase_append(&name, "#%u", count + 1);
  return interner_add(names, (Key){0, name.text, name.length}, &id, ctx);
}

/* GLPK does not report a failed last write, so it fills a scratch file, whose end shows that it is whole. */
AleaStatus lp_write(Lp *lp, const char *path, Context *ctx) {
  static const char END[] = "\nEnd\n";
  if (!is_finite(lp)) return FAIL(ALEA_UNSUPPORTED, "the program has a number that is too large for the format");
  FILE *scratch = tmpfile();
  if (!scratch) return FAIL(ALEA_BAD_INPUT, "cannot write %s: there is no temporary folder", path);
  OWNED Text text = {0};
  Phrase name = {0};
  phrase_append(&name, "/dev/fd/%d", fileno(scratch));
  Session session = {write_program, lp, name.text, .ctx = ctx};
  AleaStatus status = run_guarded(&session);
  if (status == ALEA_OK && session.complaint.length)
    status = strstr(session.complaint.text, "memory")
                 ? OUT_OF_MEMORY()
                 : FAIL(ALEA_LIMIT, "cannot write %s: %s", path, session.complaint.text);
  rewind(scratch);
  if (status == ALEA_OK) status = file_read_text(name.text, &text, ctx);
  fclose(scratch);
  TRY(status);
  if (text.count < strlen(END) || strcmp(text.items + text.count - strlen(END), END) != 0)
    return FAIL(ALEA_BAD_INPUT, "cannot write %s: the temporary folder is full", path);
  return file_write(path, text.items, text.count, ctx);
}
