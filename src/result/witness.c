/* Frees and measures the members of the union that the tag selects. */
#include "result/witness.h"

#include "result/average_formula.h"
#include "result/belief_bounds.h"

static void omega_free(OmegaWitness *omega) {
  if (!omega) return;
  product_free(&omega->product);
  event_reward_free(&omega->event_reward);
  bitset_free(&omega->fair);
  result_release(&omega->inner);
  free(omega->position_state.items);
  free(omega->move_choice.items);
  free(omega->position_step.items);
  free(omega);
}

void witness_free(Witness *witness) {
  switch (witness->kind) {
  case WITNESS_BELLMAN:
    values_free(&witness->after_delay);
    values_free(&witness->bias);
    values_free(&witness->counter_bias);
    certificate_release(&witness->certificate);
    break;
  case WITNESS_PRODUCT: omega_free(witness->omega); break;
  case WITNESS_MEMORY_PRODUCT:
    result_release(&witness->reduced);
    EACH_ITEM (premise, witness->premises) result_release(premise);
    free(witness->premises.items);
    break;
  case WITNESS_AVERAGE_FORMULA: averages_free(witness->averages); break;
  case WITNESS_BELIEFS:
    relaxation_release(&witness->relaxation);
    result_release(&witness->played);
    result_release(&witness->observed);
    alpha_vectors_release(&witness->vectors);
    belief_points_release(&witness->points);
    break;
  case WITNESS_KIND_COUNT: break;
  }
}

static size_t bytes_of(const Result *result, size_t copies) {
  return result ? copies * model_bytes(result->question.model) : 0;
}

size_t witness_bytes(const Witness *witness) {
  switch (witness->kind) {
  case WITNESS_PRODUCT: return witness->omega ? bytes_of(witness->omega->inner, 3) : 0;
  case WITNESS_MEMORY_PRODUCT: return bytes_of(witness->reduced, 2);
  case WITNESS_AVERAGE_FORMULA: return bytes_of(witness->averages->reachability, 8);
  case WITNESS_BELIEFS:
    return (witness->relaxation ? bytes_of(witness->relaxation->solved, 2) : 0) + bytes_of(witness->played, 1) +
           (witness->vectors ? 2 * witness->vectors->values.count * sizeof(double) : 0) +
           (witness->points
                ? witness->points->shares.count * sizeof(Share) + witness->points->terms.count * sizeof(PointTerm)
                : 0);
  default: return 0;
  }
}
