/* Several long-run averages at once. What strategies can achieve is the convex hull of what positional ones do, so a
 * solution is a blend of a few columns, each a memoryless strategy with its averages. A price for each demand proves
 * that nothing better exists: no strategy has a higher average of the priced sum. All tables here only grow, so their
 * numbers stay valid, and later questions start from the columns of earlier ones. */
#pragma once

#include "result/occupation_measure.h"
#include "result/result.h"

/* A reward whose expected average matters. */
typedef struct {
  uint32_t *amounts; /* by choice; ids in the flows' numbers */
  uint32_t part;     /* NONE, or the one end component in which it counts; the amounts are then another measure's */
  bool is_event;     /* 1 in the components that accept; a run earns it only if it also meets their marks */
  uint32_t largest;  /* amount, in absolute value */
} LongRunReward;

typedef struct {
  uint32_t reward, weight;
} Summand;

typedef enum { RELATION_AT_LEAST, RELATION_ABOVE, RELATION_EQUAL, RELATION_IMPLIED } Relation;

/* A constant plus weighted averages. As a demand, it stands in `relation` to 0. */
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

/* It has one recurrent class in each end component that it stays in. */
typedef struct {
  Strategy *strategy; /* positional, unless it roams: takes all choices of some components at random */
  Accuracy accuracy;
  Occupation occupation; /* a rough column keeps none */
  Indices averages;      /* by measure, the lower and the upper side; NONE until asked for */
} FlowColumn;

typedef struct {
  uint32_t references;
  Model *model; /* a product, or one end component, of `base` */
  Model *base;
  Indices base_state, base_memory, base_choice;
  bool reads_actions;
  Graph graph;
  EndComponents components;
  Bitset accepting; /* of components */
  Bitset marks;     /* their choices of which one must recur */
  Numbers numbers;
  VECTOR(LongRunReward) rewards;
  VECTOR(Summand) summands;
  VECTOR(AffineForm) forms;
  VECTOR(FlowColumn) columns;
  Stats stats;
  uint32_t flow_lps; /* how many GLPK has solved */
} Flows;

#define EACH_SUMMAND(summand, flows, form)                                                                             \
  for (const Summand *summand = (flows)->summands.items + (flows)->forms.items[form].first;                            \
       summand < (flows)->summands.items + (flows)->forms.items[form].end; summand++)

/* The caller then fills in what leads back to the base. */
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

/* What a form is worth on a step that takes `choice`. */
void flows_form_at(const Flows *flows, uint32_t form, uint32_t choice, mpq_ptr value);

/* With `as_played`, an event counts only in the recurrent classes that meet a mark. */
AleaStatus flows_reward_average(const Flows *flows, const Occupation *occupation, uint32_t reward, bool as_played,
                                Enclosure *average, Context *ctx);
AleaStatus flows_form_average(const Flows *flows, const Occupation *occupation, uint32_t form, bool as_played,
                              Enclosure *average, Context *ctx);

/* Whether every number of the enclosure meets the demand, once it is given `slack`. */
bool flows_meets(const Flows *flows, uint32_t constraint, const Enclosure *average, mpq_srcptr slack);

/* Columns with positive weights that sum to 1. */
typedef struct {
  uint32_t column, weight;
} CombinationTerm;

typedef VECTOR(CombinationTerm) ConvexCombination;

/* Whether some strategy meets the demands, and the greatest objective among those. */
typedef struct {
  Indices constraints;
  uint32_t objective; /* a form, or NONE */
  bool is_feasible;
  Values optimum; /* one value */
  Accuracy accuracy;
  /* Rows with a factor for each demand, not negative for an inequality, by which the demands sum to 0 at every step.
   * So those with a factor can only hold as equalities, and the last of them is implied by the others. */
  Indices identities;
  ConvexCombination combination;
  /* One blend that meets the demands. Bounds cannot show an equality, so for n of those there may be 2^n instead: the
   * i-th is on the lower side of the equalities in the bits of i, and on the upper side of the others. */
  VECTOR(ConvexCombination) witnesses;
  Indices duals;      /* by demand */
  Result *lagrangian; /* the best average of the priced demands, plus the objective if it is feasible */
} Feasibility;

void feasibility_free(Feasibility *feasibility);

/* What the prices so far prove about the optimum, or infinity. The other side is proved only at the end. */
double feasibility_upper_bound(const Feasibility *feasibility);

/* What remains to be shown of the i-th demand, given the identities. */
Relation feasibility_relation(const Flows *flows, const Feasibility *feasibility, size_t i);

/* A strategy on the flows' model, and for each mix of its rotas the chain that it gives. */
typedef struct {
  Strategy *strategy;
  VECTOR(Occupation) occupations;
} FlowStrategy;

void flow_strategy_free(FlowStrategy *flow_strategy);
