/* Operands precede their terms, so evaluation and the disjunctive normal form each take one forward pass, without
 * recursion. */
#include "automata/acceptance.h"

AleaStatus acceptance_copy(Acceptance *copy, const Acceptance *acceptance, Context *ctx) {
  copy->count = 0;
  for (size_t i = 0; i < acceptance->count; i++) PUSH(*copy, acceptance->items[i]);
  return ALEA_OK;
}

AleaStatus acceptance_extend(Acceptance *acceptance, TermKind kind, uint32_t mark, TermKind connective, Context *ctx) {
  uint32_t added = (uint32_t)acceptance->count;
  PUSH(*acceptance, (Term){kind, mark});
  if (added) PUSH(*acceptance, (Term){connective, added, added - 1});
  return ALEA_OK;
}

void acceptance_negate(Acceptance *acceptance) {
  for (size_t i = 0; i < acceptance->count; i++) acceptance->items[i].kind ^= 1U;
}

bool acceptance_holds(const Acceptance *acceptance, Marks recurring, Marks unavoidable, uint8_t *values) {
  bool value = false;
  for (size_t i = 0; i < acceptance->count; values[i++] = value) {
    Term term = acceptance->items[i];
    switch (term.kind) {
    case TERM_INF: value = recurring & mark_bit(term.left); break;
    case TERM_FIN: value = !(unavoidable & mark_bit(term.left)); break;
    case TERM_AND: value = values[term.left] && values[term.right]; break;
    case TERM_OR: value = values[term.left] || values[term.right]; break;
    default: value = term.kind == TERM_TRUE;
    }
  }
  return value;
}

Marks acceptance_witness(const Acceptance *acceptance, uint8_t *values) {
  enum { NEEDED = 2 };
  Marks marks = 0;
  values[acceptance_root(acceptance)] = NEEDED;
  for (size_t i = acceptance->count; i-- > 0;) {
    Term term = acceptance->items[i];
    if (values[i] != NEEDED) continue;
    if (term.kind == TERM_INF) marks |= mark_bit(term.left);
    if (term.kind == TERM_AND) values[term.left] = values[term.right] = NEEDED;
    if (term.kind == TERM_OR) values[values[term.left] ? term.left : term.right] = NEEDED;
  }
  return marks;
}

/* The clauses of all terms lie in one array, each term's from `first[term]` on. */
static AleaStatus add_clauses(Term term, const size_t *first, size_t limit, Clauses *all, Context *ctx) {
  size_t start = all->count;
  if (term.kind == TERM_TRUE) PUSH(*all, (Clause){0});
  if (term.kind == TERM_INF) PUSH(*all, (Clause){.infinite = mark_bit(term.left)});
  if (term.kind == TERM_FIN) PUSH(*all, (Clause){.finite = mark_bit(term.left)});
  for (int side = 0; term.kind == TERM_OR && side < 2; side++)
    for (size_t i = first[side ? term.right : term.left]; i < first[(side ? term.right : term.left) + 1]; i++)
      PUSH(*all, all->items[i]);
  for (size_t i = term.kind == TERM_AND ? first[term.left] : 0; term.kind == TERM_AND && i < first[term.left + 1];
       i++) {
    for (size_t j = first[term.right]; j < first[term.right + 1] && all->count - start <= limit; j++) {
      Clause both = {all->items[i].finite | all->items[j].finite, all->items[i].infinite | all->items[j].infinite};
      if (!(both.finite & both.infinite)) PUSH(*all, both);
      TRY(context_tick(ctx, 1));
    }
  }
  return all->count - start > limit ? ALEA_LIMIT : ALEA_OK;
}

AleaStatus acceptance_clauses(const Acceptance *acceptance, size_t limit, Clauses *clauses, Context *ctx) {
  OWNED Clauses all = {0};
  OWNED size_t *first = NULL;
  NEW(first, acceptance->count + 1);
  RESERVE(all, 1);
  for (size_t i = 0; i < acceptance->count; i++) {
    TRY(add_clauses(acceptance->items[i], first, limit, &all, ctx));
    first[i + 1] = all.count;
  }
  for (size_t i = first[acceptance_root(acceptance)]; i < all.count; i++) PUSH(*clauses, all.items[i]);
  return ALEA_OK;
}

AleaStatus acceptance_parity(Acceptance *acceptance, uint32_t count, bool least_decides, Context *ctx) {
  for (uint32_t i = 0; i < count; i++) {
    uint32_t mark = least_decides ? count - 1 - i : i;
    TRY(acceptance_extend(acceptance, mark % 2 ? TERM_FIN : TERM_INF, mark, mark % 2 ? TERM_AND : TERM_OR, ctx));
  }
  return ALEA_OK;
}
