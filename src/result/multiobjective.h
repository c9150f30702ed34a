/* The data of queries about several long-run averages, which the solver writes and the verifier reads. The vectors of
 * expected averages that strategies can achieve are the convex hull of those of positional strategies. So a solution is
 * a convex combination of a few columns, each a memoryless strategy with its averages. A dual value for each constraint
 * proves that nothing better exists (weak duality): no strategy has a higher mean payoff for the Lagrangian, which is
 * the objective plus the constraints weighted by their dual values. Rewards, forms and columns keep their numbers, so
 * later queries start from the columns of earlier ones. */
#pragma once

#include "result/occupation_measure.h"
#include "result/result.h"

/* A reward of which the expected long-run average is constrained or optimised. */
typedef struct {
  uint32_t *amounts; /* by choice; ids in the flows' numbers */
  uint32_t part;     /* NONE, or the one end component in which it counts; the amounts are then another reward's */
  bool is_event;     /* 1 in the components that accept; it counts only on runs that also meet their marks */
  uint32_t largest;  /* the greatest absolute value of an amount */
} LongRunReward;

typedef struct {
  uint32_t reward, weight;
} Summand;

typedef enum { RELATION_AT_LEAST, RELATION_ABOVE, RELATION_EQUAL, RELATION_IMPLIED } Relation;

/* A constant plus weighted averages. As a constraint, it stands in `relation` to 0. */
typedef struct {
  uint32_t first, end; /* summands */
  uint32_t constant;
  Relation relation;
  uint32_t scale; /* positive, and at least its absolute value at any step */
} AffineForm;

typedef enum {
  ACCURACY_ROUGH, /* estimates, which only guide the search */
  ACCURACY_BOUNDED,
  ACCURACY_EXACT
} Accuracy;

/* A column of the master program. Its strategy has one recurrent class in each end component that it stays in. */
typedef struct {
  Strategy *strategy; /* positional, or uniformly random within some components */
  Accuracy accuracy;
  Occupation occupation; /* a rough column keeps none */
  Indices averages;      /* by reward, the lower and the upper side; NONE until asked for */
} FlowColumn;

/* A model with its maximal end components, and the rewards, forms and columns that the queries on it share. */
typedef struct {
  uint32_t references;
  Model *model; /* a product, or one end component, of `base` */
  Model *base;
  Indices base_state, base_memory, base_choice;
  bool reads_actions;
  Graph graph;
  EndComponents components;
  Bitset accepting; /* of components */
  Bitset marks;     /* the accepting choices of the Buchi condition */
  Numbers numbers;
  VECTOR(LongRunReward) rewards;
  VECTOR(Summand) summands;
  VECTOR(AffineForm) forms;
  VECTOR(FlowColumn) columns;
  Stats stats;
  uint32_t flow_lps; /* how many programs on all states GLPK has solved */
} Flows;

#define EACH_SUMMAND(summand, flows, form)                                                                             \
  for (const Summand *summand = (flows)->summands.items + (flows)->forms.items[form].first;                            \
       summand < (flows)->summands.items + (flows)->forms.items[form].end; summand++)

/* The caller then fills in the maps to the base. */
AleaStatus flows_new(Model *model, Model *base, Flows **flows, Context *ctx);
void flows_release(Flows **flows);
void column_free(FlowColumn *column);

static inline mpq_srcptr flows_number(const Flows *flows, uint32_t id) {
  return numbers_exact(&flows->numbers, id);
}

/* sign * number, where both numbers are ids. */
static inline AleaStatus flows_signed(Flows *flows, int sign, uint32_t number, uint32_t *product, Context *ctx) {
  return numbers_combine(&flows->numbers, sign < 0 ? NUMBER_DIFFERENCE : NUMBER_SUM, NUMBER_ZERO, number, product, ctx);
}

static inline uint32_t flows_part_of(const Flows *flows, uint32_t choice) {
  return mec_of(&flows->components, graph_owner(&flows->graph, choice));
}

static inline uint32_t flows_amount(const Flows *flows, uint32_t reward, uint32_t choice) {
  const LongRunReward *own = &flows->rewards.items[reward];
  return own->part == NONE || own->part == flows_part_of(flows, choice) ? own->amounts[choice] : NUMBER_ZERO;
}

/* Takes over `amounts`, of which only those in end components matter. */
AleaStatus flows_add_reward(Flows *flows, uint32_t **amounts, bool is_event, uint32_t *reward, Context *ctx);
AleaStatus flows_add_indicator(Flows *flows, const Bitset *choices, bool is_event, uint32_t *reward, Context *ctx);

/* `amounts` are by choice of the base, and ids in `numbers`. */
AleaStatus flows_import_reward(Flows *flows, const uint32_t *amounts, const Numbers *numbers, uint32_t *reward,
                               Context *ctx);
AleaStatus flows_restrict_reward(Flows *flows, uint32_t reward, uint32_t part, uint32_t *restricted, Context *ctx);

/* A form has the summands that were added since the last one. */
AleaStatus flows_add_summand(Flows *flows, Summand summand, Context *ctx);
AleaStatus flows_add_form(Flows *flows, uint32_t constant, Relation relation, uint32_t *form, Context *ctx);

/* The value of a form on a step that takes `choice`. */
void flows_form_at(const Flows *flows, uint32_t form, uint32_t choice, mpq_ptr value);

/* With `as_played`, an event counts only in the recurrent classes that meet a mark. */
AleaStatus flows_reward_average(const Flows *flows, const Occupation *occupation, uint32_t reward, bool as_played,
                                Enclosure *average, Context *ctx);
AleaStatus flows_form_average(const Flows *flows, const Occupation *occupation, uint32_t form, bool as_played,
                              Enclosure *average, Context *ctx);

/* Whether every number of the enclosure meets the constraint, once it is given `slack`. */
bool flows_meets(const Flows *flows, uint32_t constraint, const Enclosure *average, mpq_srcptr slack);

/* Columns with positive weights that sum to 1. */
typedef struct {
  uint32_t column, weight;
} CombinationTerm;

typedef VECTOR(CombinationTerm) ConvexCombination;

/* Whether some strategy meets the constraints, the greatest objective among those that do, and the certificates of
 * both. */
typedef struct {
  Indices constraints;
  uint32_t objective; /* a form, or NONE */
  bool is_feasible;
  Values optimum; /* one value */
  Accuracy accuracy;
  /* Rows with a factor for each constraint, not negative for an inequality, by which the constraints sum to 0 at every
   * step. So those with a factor can only hold as equalities, and the last of them is implied by the others. */
  Indices identities;
  ConvexCombination combination;
  /* One convex combination that meets the constraints. Bounds cannot show an equality, so for n of those there may be
   * 2^n instead: the i-th is on the lower side of the equalities in the bits of i, and on the upper side of the others.
   */
  VECTOR(ConvexCombination) witnesses;
  Indices duals;      /* by constraint */
  Result *lagrangian; /* its maximal mean payoff; the objective is left out if the constraints are infeasible */
} Feasibility;

void feasibility_free(Feasibility *feasibility);

/* The upper bound on the optimum that the dual values so far prove, or infinity. The lower bound comes only at the end.
 */
double feasibility_upper_bound(const Feasibility *feasibility);

/* What remains to be shown of the i-th constraint, given the identities. */
Relation feasibility_relation(const Flows *flows, const Feasibility *feasibility, size_t i);

/* A strategy on the flows' model, and for each mix of its time-sharing schedules the chain that it induces. */
typedef struct {
  Strategy *strategy;
  VECTOR(Occupation) occupations;
} FlowStrategy;

void flow_strategy_free(FlowStrategy *flow_strategy);
