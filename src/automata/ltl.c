/* The rules on eventual and universal formulas are those of Etessami and Holzmann (2000). Each rule is written for U,
 * and serves R through the dual kinds. */
#include "automata/ltl.h"

static LtlKind dual(LtlKind kind) {
  return kind == LTL_NEXT ? kind : (LtlKind)(kind ^ 1U);
}

static uint32_t traits_of(const Ltl *ltl, LtlKind kind, uint32_t left, uint32_t right) {
  const uint32_t shared = IS_EVENTUAL | IS_UNIVERSAL;
  if (kind <= LTL_NOT_ATOM) return kind <= LTL_TRUE ? shared : 0;
  uint32_t a = ltl_node(ltl, left).traits;
  if (kind == LTL_NEXT) return a;
  uint32_t b = ltl_node(ltl, right).traits, traits = ((a | b) & ~shared) | (a & b & shared);
  if (ltl_is_least(kind)) traits |= HAS_LEAST | (traits & HAS_GREATEST ? HAS_GREATEST_IN_LEAST : 0);
  if (ltl_is_greatest(kind)) traits |= HAS_GREATEST | (traits & HAS_LEAST ? HAS_LEAST_IN_GREATEST : 0);
  if (kind == LTL_UNTIL && left == LTL_TRUE) traits |= IS_EVENTUAL;
  if (kind == LTL_RELEASE && left == LTL_FALSE) traits |= IS_UNIVERSAL;
  return traits;
}

static AleaStatus store(Ltl *ltl, LtlKind kind, uint32_t left, uint32_t right, Formula *f, Context *ctx) {
  uint32_t key[] = {left, right};
  LtlNode node = {kind, left, right, traits_of(ltl, kind, left, right), 1, NONE};
  if (kind >= LTL_AND) node.depth = ltl_node(ltl, left).depth + 1;
  if (ltl_is_binary(kind) && ltl_node(ltl, right).depth >= node.depth) node.depth = ltl_node(ltl, right).depth + 1;
  if (node.depth > MAX_NESTING) return FAIL(ALEA_LIMIT, "a formula " TOO_DEEP, MAX_NESTING);
  RESERVE(ltl->nodes, 1);
  TRY(interner_add(&ltl->keys, (Key){(uint8_t)kind, key, sizeof key}, f, ctx));
  if (*f == ltl->nodes.count) ltl->nodes.items[ltl->nodes.count++] = node;
  return context_tick(ctx, 16);
}

static Formula make(Ltl *ltl, LtlKind kind, uint32_t left, uint32_t right) {
  Formula f = LTL_FALSE;
  if (ltl->status == ALEA_OK) ltl->status = store(ltl, kind, left, right, &f, ltl->ctx);
  return ltl->status == ALEA_OK ? f : LTL_FALSE;
}

AleaStatus ltl_init(Ltl *ltl, Context *ctx) {
  ltl->ctx = ctx;
  make(ltl, LTL_FALSE, 0, 0);
  make(ltl, LTL_TRUE, 0, 0);
  return ltl->status;
}

AleaStatus ltl_copy(Ltl *copy, const Ltl *ltl, Context *ctx) {
  copy->ctx = ctx;
  copy->root = ltl->root;
  TRY(interner_copy(&copy->atoms, &ltl->atoms, ctx));
  for (const LtlNode *node = ltl->nodes.items; node < ltl->nodes.items + ltl->nodes.count; node++)
    make(copy, node->kind, node->left, node->right);
  return copy->status;
}

AleaStatus ltl_check(const Ltl *ltl) {
  return ltl->status;
}

void ltl_free(Ltl *ltl) {
  interner_free(&ltl->atoms);
  interner_free(&ltl->keys);
  free(ltl->nodes.items);
  *ltl = (Ltl){0};
}

Formula ltl_atom(Ltl *ltl, const char *name, size_t length) {
  uint32_t atom = 0;
  if (ltl->status == ALEA_OK) ltl->status = interner_add(&ltl->atoms, (Key){0, name, length}, &atom, ltl->ctx);
  return make(ltl, LTL_ATOM, atom, 0);
}

/* The rules are closed under duality, so the negation needs no simplifying. */
Formula ltl_not(Ltl *ltl, Formula f) {
  LtlNode node = ltl_node(ltl, f);
  if (node.negation != NONE || ltl->status != ALEA_OK) return node.negation == NONE ? LTL_FALSE : node.negation;
  Formula left = node.kind >= LTL_AND ? ltl_not(ltl, node.left) : node.left;
  Formula right = ltl_is_binary(node.kind) ? ltl_not(ltl, node.right) : node.right;
  if ((node.kind == LTL_AND || node.kind == LTL_OR) && left > right) SWAP(left, right);
  Formula negation = make(ltl, dual(node.kind), left, right);
  ltl->nodes.items[f].negation = negation;
  return negation;
}

/* The operand of F (for U) or of G (for R), or NONE if it is neither. */
static Formula operand_of(const Ltl *ltl, LtlKind kind, Formula f) {
  if (f == NONE) return NONE;
  LtlNode node = ltl_node(ltl, f);
  return node.kind == kind && node.left == (kind == LTL_UNTIL ? LTL_TRUE : LTL_FALSE) ? node.right : NONE;
}

static Formula unary(Ltl *ltl, LtlKind kind, Formula f) {
  return ltl_binary(ltl, kind, kind == LTL_UNTIL ? LTL_TRUE : LTL_FALSE, f);
}

static Formula junction(Ltl *ltl, LtlKind kind, Formula left, Formula right) {
  Formula decisive = kind == LTL_AND ? LTL_FALSE : LTL_TRUE;
  if (left > right) SWAP(left, right);
  if (left <= LTL_TRUE) return left == decisive ? decisive : right;
  if (left == right) return left;
  LtlNode a = ltl_node(ltl, left), b = ltl_node(ltl, right);
  if (a.kind <= LTL_NOT_ATOM && b.kind == dual(a.kind) && a.left == b.left) return decisive;
  if ((b.kind == LTL_AND || b.kind == LTL_OR) && (b.left == left || b.right == left))
    return b.kind == kind ? right : left;
  LtlKind outer = kind == LTL_AND ? LTL_UNTIL : LTL_RELEASE; /* F G x & F G y is F G (x & y) */
  Formula x = operand_of(ltl, dual(outer), operand_of(ltl, outer, left));
  Formula y = operand_of(ltl, dual(outer), operand_of(ltl, outer, right));
  if (x == NONE || y == NONE || ltl_has(ltl, x, HAS_LEAST | HAS_GREATEST) || ltl_has(ltl, y, HAS_LEAST | HAS_GREATEST))
    return make(ltl, kind, left, right);
  return unary(ltl, outer, unary(ltl, dual(outer), junction(ltl, kind, x, y)));
}

/* F x, or with LTL_RELEASE, G x. */
static Formula eventually(Ltl *ltl, LtlKind kind, Formula f) {
  bool least = kind == LTL_UNTIL;
  LtlNode node = ltl_node(ltl, f);
  if (node.kind == kind) return unary(ltl, kind, node.right);
  if (node.kind == LTL_NEXT) return ltl_next(ltl, node.right, unary(ltl, kind, node.left));
  if (node.kind == LTL_AND || node.kind == LTL_OR) {
    /* F distributes over |, which pays if it makes an F G; and over & with a part that no prefix affects. */
    uint32_t trait = least ? IS_UNIVERSAL : IS_EVENTUAL;
    bool distributes = node.kind == (least ? LTL_OR : LTL_AND)
                           ? ltl_has(ltl, node.left, trait) || ltl_has(ltl, node.right, trait)
                           : ltl_is_suspendable(ltl, node.left) || ltl_is_suspendable(ltl, node.right);
    if (distributes) {
      Formula left = unary(ltl, kind, node.left);
      return junction(ltl, node.kind, left, unary(ltl, kind, node.right));
    }
  }
  return make(ltl, kind, least ? LTL_TRUE : LTL_FALSE, f);
}

Formula ltl_binary(Ltl *ltl, LtlKind kind, Formula left, Formula right) {
  if (ltl->status != ALEA_OK) return LTL_FALSE;
  if (kind == LTL_AND || kind == LTL_OR) return junction(ltl, kind, left, right);
  bool is_until = kind == LTL_UNTIL || kind == LTL_WEAK_UNTIL;
  Formula yes = is_until ? LTL_TRUE : LTL_FALSE, no = is_until ? LTL_FALSE : LTL_TRUE;
  if (right == yes || left == no || left == right) return right;
  if (kind == LTL_WEAK_UNTIL || kind == LTL_STRONG_RELEASE) {
    if (left == yes) return yes;
    return right == no ? unary(ltl, is_until ? LTL_RELEASE : LTL_UNTIL, left) : make(ltl, kind, left, right);
  }
  if (ltl_has(ltl, right, is_until ? IS_EVENTUAL : IS_UNIVERSAL)) return right;
  return left == yes ? eventually(ltl, kind, right) : make(ltl, kind, left, right);
}

Formula ltl_next(Ltl *ltl, uint32_t count, Formula f) {
  LtlNode node = ltl_node(ltl, f);
  if (count == 0 || ltl_is_suspendable(ltl, f) || ltl->status != ALEA_OK) return f;
  if (node.kind == LTL_AND || node.kind == LTL_OR) {
    Formula left = ltl_next(ltl, count, node.left);
    return junction(ltl, node.kind, left, ltl_next(ltl, count, node.right));
  }
  return node.kind == LTL_NEXT ? make(ltl, LTL_NEXT, node.left, node.right + count) : make(ltl, LTL_NEXT, f, count);
}

Formula ltl_equivalent(Ltl *ltl, Formula left, Formula right) {
  Formula both = junction(ltl, LTL_AND, left, right), not_left = ltl_not(ltl, left);
  return junction(ltl, LTL_OR, both, junction(ltl, LTL_AND, not_left, ltl_not(ltl, right)));
}

Formula ltl_join(Ltl *ltl, LtlKind kind, const Formula *formulas, size_t count) {
  if (count == 1) return formulas[0];
  Formula left = ltl_join(ltl, kind, formulas, count / 2);
  return ltl_binary(ltl, kind, left, ltl_join(ltl, kind, formulas + count / 2, count - count / 2));
}

/* `f` at every step from `first` up to but not including `end`. */
static Formula throughout(Ltl *ltl, Formula f, uint32_t first, uint32_t end) {
  if (first == end || f == LTL_TRUE) return LTL_TRUE;
  if (first + 1 == end) return ltl_next(ltl, first, f);
  Formula early = throughout(ltl, f, first, (first + end) / 2);
  return junction(ltl, LTL_AND, early, throughout(ltl, f, (first + end) / 2, end));
}

static Formula until_from(Ltl *ltl, Formula left, Formula right, uint32_t first, uint32_t last) {
  if (first == last) return ltl_next(ltl, first, right);
  uint32_t middle = (first + last) / 2;
  Formula early = until_from(ltl, left, right, first, middle), wait = throughout(ltl, left, first, middle + 1);
  return junction(ltl, LTL_OR, early, junction(ltl, LTL_AND, wait, until_from(ltl, left, right, middle + 1, last)));
}

Formula ltl_until_within(Ltl *ltl, Formula left, Formula right, uint32_t first, uint32_t last) {
  Formula wait = throughout(ltl, left, 0, first);
  return junction(ltl, LTL_AND, wait,
                  last == NONE ? ltl_next(ltl, first, ltl_binary(ltl, LTL_UNTIL, left, right))
                               : until_from(ltl, left, right, first, last));
}
