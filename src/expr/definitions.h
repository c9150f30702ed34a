/* The named constants, formulas, labels and properties of a source file, as unresolved trees. Any reader can fill
 * such a table and leave it with the model, so that properties checked later may use the names of the file. The
 * table owns the arena of its trees, and is shared by reference count. */
#pragma once

#include "expr/syntax.h"

typedef enum { DEFINE_CONSTANT, DEFINE_FORMULA, DEFINE_LABEL, DEFINE_PROPERTY } DefinitionKind;

typedef struct {
  DefinitionKind kind;
  Name name; /* a property may have none */
  Type type;
  const Expr *value;        /* NULL for an undefined constant and a property that did not parse */
  const char *text, *error; /* of a property */
} Definition;

/* A value that the user sets for a constant which the file leaves undefined. */
typedef struct {
  const char *name, *text;
  const Expr *value;
} GivenConstant;

typedef struct {
  Source source;
  Arena arena;
  LIST(Definition) entries;
  LIST(GivenConstant) given;
  LIST(Definition) observables; /* a property can name those of the kind DEFINE_LABEL, in quotation marks */
} Definitions;

AleaStatus definitions_new(Definitions **definitions, Context *ctx);
void definitions_release(Definitions **definitions);

/* Gives a new model a reference to the table. */
void definitions_attach(Definitions *definitions, Model *model);

/* NULL if the model has no table. */
const Definitions *definitions_of(const Model *model);
