/* Defines the Lua type `rational` on GMP's fractions. A rational never changes. Numbers and strings that meet one in
 * arithmetic are read as everywhere else in Alea. */
#include <string.h>

#include "binding.h"

DEFINE_CLASS(RATIONAL, "alea.rational", mpq_t, rational_clear);

static mpq_ptr push_zero(lua_State *L) {
  mpq_ptr number = object_new(L, &RATIONAL);
  mpq_init(number);
  return number;
}

void fraction_push(lua_State *L, mpq_srcptr number) {
  mpq_set(push_zero(L), number);
}

/* Pushes a copy, which the caller may overwrite. */
static mpq_ptr push_argument(lua_State *L, int index) {
  mpq_ptr number = push_zero(L);
  if (!fraction_read(L, index, number)) binding_fail(L, "%s is not a rational number", value_phrase(L, index).text);
  return number;
}

/* Returns the result on top of the stack, whose digits the collector cannot see. */
static int finish(lua_State *L, mpq_srcptr result) {
  Context *ctx = binding_context();
  size_t bytes = (mpz_size(mpq_numref(result)) + mpz_size(mpq_denref(result))) * sizeof(mp_limb_t);
  if (bytes < 1024) return 1;
  CALL(context_poll(ctx));
  object_weigh(L, bytes);
  return 1;
}

typedef void Operation(mpq_ptr, mpq_srcptr, mpq_srcptr);

static int binary(lua_State *L, Operation *operation, bool divides) {
  lua_settop(L, 2);
  mpq_ptr right = push_argument(L, 2), left = push_argument(L, 1);
  if (divides && mpq_sgn(right) == 0) binding_fail(L, "division by zero");
  Context *ctx = binding_context();
  CALL(rational_admit(left, right, ctx));
  operation(left, left, right);
  return finish(L, left);
}

static void floor_quotient(mpq_ptr result, mpq_srcptr a, mpq_srcptr b) {
  mpq_div(result, a, b);
  mpz_fdiv_q(mpq_numref(result), mpq_numref(result), mpq_denref(result));
  mpz_set_ui(mpq_denref(result), 1);
}

static void floor_remainder(mpq_ptr result, mpq_srcptr a, mpq_srcptr b) {
  FRACTION(multiple);
  floor_quotient(multiple, a, b);
  mpq_mul(multiple, multiple, b);
  mpq_sub(result, a, multiple);
}

static int add(lua_State *L) {
  return binary(L, mpq_add, false);
}
static int subtract(lua_State *L) {
  return binary(L, mpq_sub, false);
}
static int multiply(lua_State *L) {
  return binary(L, mpq_mul, false);
}
static int divide(lua_State *L) {
  return binary(L, mpq_div, true);
}
static int floor_divide(lua_State *L) {
  return binary(L, floor_quotient, true);
}
static int modulo(lua_State *L) {
  return binary(L, floor_remainder, true);
}

static int negate(lua_State *L) {
  mpq_ptr number = push_argument(L, 1);
  mpq_neg(number, number);
  return finish(L, number);
}

static int power(lua_State *L) {
  mpq_ptr exponent = push_argument(L, 2), base = push_argument(L, 1);
  if (mpz_cmp_ui(mpq_denref(exponent), 1) != 0) binding_fail(L, "a rational can be raised to whole powers only");
  if (!mpz_fits_slong_p(mpq_numref(exponent)) || !rational_power(base, base, mpz_get_si(mpq_numref(exponent))))
    binding_fail(L, mpq_sgn(base) || mpq_sgn(exponent) > 0
                        ? "the power is too large; limits{ number_bits = ... } allows larger ones"
                        : "division by zero");
  return finish(L, base);
}

/* A double is compared as the number that it is, so that `r.lower <= r.exact` always holds. */
static mpq_ptr push_for_comparison(lua_State *L, int index) {
  if (lua_type(L, index) != LUA_TNUMBER || lua_isinteger(L, index)) return push_argument(L, index);
  mpq_ptr number = push_zero(L);
  mpq_set_d(number, lua_tonumber(L, index));
  return number;
}

static int compare(lua_State *L, bool or_equal) {
  for (int side = 1; side <= 2; side++) {
    if (lua_type(L, side) != LUA_TNUMBER || isfinite(lua_tonumber(L, side))) continue;
    lua_pushboolean(L, side == 1 ? lua_tonumber(L, 1) < 0 : lua_tonumber(L, 2) > 0);
    return 1;
  }
  mpq_ptr left = push_for_comparison(L, 1);
  int order = mpq_cmp(left, push_for_comparison(L, 2));
  lua_pushboolean(L, order < 0 || (or_equal && order == 0));
  return 1;
}

static int less(lua_State *L) {
  return compare(L, false);
}
static int less_or_equal(lua_State *L) {
  return compare(L, true);
}

static int equal(lua_State *L) {
  mpq_srcptr a = luaL_testudata(L, 1, RATIONAL.name), b = luaL_testudata(L, 2, RATIONAL.name);
  lua_pushboolean(L, a && b && mpq_equal(a, b));
  return 1;
}

static int to_string(lua_State *L) {
  mpq_srcptr number = object_check(L, 1, &RATIONAL);
  luaL_Buffer buffer;
  size_t room = mpz_sizeinbase(mpq_numref(number), 10) + mpz_sizeinbase(mpq_denref(number), 10) + 3;
  luaL_pushresultsize(&buffer, strlen(mpq_get_str(luaL_buffinitsize(L, &buffer, room), 10, number)));
  return 1;
}

static int concatenate(lua_State *L) {
  luaL_tolstring(L, 1, NULL);
  luaL_tolstring(L, 2, NULL);
  lua_concat(L, 2);
  return 1;
}

static int to_number(lua_State *L) {
  mpq_srcptr number = luaL_testudata(L, 1, RATIONAL.name);
  if (!number)
    binding_fail(L, "expected a rational, not %s; call a method with a colon, not a dot", value_phrase(L, 1).text);
  lua_pushnumber(L, rational_nearest(number));
  return 1;
}

static int get_field(lua_State *L) {
  mpq_srcptr number = object_check(L, 1, &RATIONAL);
  const char *field = lua_type(L, 2) == LUA_TSTRING ? lua_tostring(L, 2) : "";
  if (strcmp(field, "tonumber") == 0) {
    lua_pushcfunction(L, to_number);
    return 1;
  }
  if (strcmp(field, "numerator") != 0 && strcmp(field, "denominator") != 0) return 0;
  mpz_srcptr part = field[0] == 'n' ? mpq_numref(number) : mpq_denref(number);
  if (mpz_fits_slong_p(part))
    lua_pushinteger(L, mpz_get_si(part));
  else
    mpq_set_z(push_zero(L), part);
  return 1;
}

static int rational(lua_State *L) {
  if (!lua_isnoneornil(L, 2)) return divide(L);
  lua_settop(L, 1);
  return finish(L, push_argument(L, 1));
}

void rational_open(lua_State *L) {
  static const luaL_Reg events[] = {{"__add", add},
                                    {"__sub", subtract},
                                    {"__mul", multiply},
                                    {"__div", divide},
                                    {"__idiv", floor_divide},
                                    {"__mod", modulo},
                                    {"__unm", negate},
                                    {"__pow", power},
                                    {"__lt", less},
                                    {"__le", less_or_equal},
                                    {"__eq", equal},
                                    {"__tostring", to_string},
                                    {"__concat", concatenate},
                                    {"__index", get_field},
                                    {NULL, NULL}};
  class_push_metatable(L, &RATIONAL);
  luaL_setfuncs(L, events, 0);
  lua_pop(L, 1);
}

const luaL_Reg RATIONAL_FUNCTIONS[] = {{"rational", rational}, {NULL, NULL}};
