/* Represents LTL formulas as BDDs over their subformulas, which makes propositionally equivalent ones equal. An
 * obligation is such a function, and says what the rest of the word must satisfy. Unfolding it by the expansion laws,
 * such as a U b = b | (a & X(a U b)), gives a function of the next letter and of the obligations after it. Putting in a
 * letter then gives the "after" function of Sickert, Esparza, Jaax and Křetínský (2016). */
#pragma once

#include "automata/ltl.h"
#include "automata/on_the_fly.h"

typedef struct {
  uint32_t variable;           /* NONE if it has none yet */
  BDD obligation, unfolded[2]; /* -1 until asked for; the second with suspension */
  bool is_reserved;
} FormulaFacts;

typedef struct {
  Ltl ltl;
  Diagrams kept, scratch; /* the latter lasts for one step */
  VECTOR(FormulaFacts) facts;
  Indices formula_of;  /* by variable; NONE for one that reads the letter */
  Indices atom_of;     /* by variable, for those */
  uint32_t *letter_of; /* by atom: its variable, or NONE */
  BDD obligation_set;  /* of the variables below `set_size` */
  size_t set_size;
} Unfolding;

/* Copies the formulas, and orders the variables for `root`. */
AleaStatus unfolding_init(Unfolding *unfolding, const Ltl *ltl, Formula root, Context *ctx);
void unfolding_free(Unfolding *unfolding);

/* Call before each use: drops the scratch functions. Failures are in the formulas' status. */
void unfolding_begin(Unfolding *unfolding, Context *ctx);

BDD obligation_of(Unfolding *unfolding, Formula f);

/* With `suspend`, a formula that no prefix affects is left folded. */
BDD unfolding_step(Unfolding *unfolding, BDD obligation, bool suspend);

/* The obligation that remains of an unfolded function after a letter. */
BDD unfolded_after(Unfolding *unfolding, BDD unfolded, Reading *reading);

/* Replaces `formulas` by those that the obligation depends on. */
AleaStatus obligation_formulas(const Unfolding *unfolding, BDD obligation, Indices *formulas, Context *ctx);

typedef Formula Rewrite(void *data, Formula f);

/* Rewrites each formula that the obligation depends on. */
BDD obligation_rewrite(Unfolding *unfolding, BDD obligation, Rewrite *rewrite, void *data);
