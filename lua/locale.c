/* os.setlocale changes how C writes numbers and orders texts, for the whole process. Files and results must not depend
 * on that, so while Alea works, its thread has a locale of its own in which those two are as in C. */
#include <locale.h>

#include "binding.h"

static int depth;
static locale_t own, earlier;

static void locale_end(bool *is_open) {
  if (!*is_open) return;
  *is_open = false;
  if (--depth > 0) return;
  uselocale(earlier);
  freelocale(own);
}

DEFINE_CLASS(LOCALE, "alea.locale", bool, locale_end);

int locale_begin(lua_State *L) {
  bool *is_open = object_closable(L, &LOCALE);
  if (depth == 0) {
    locale_t users = duplocale(uselocale((locale_t)0));
    own = users ? newlocale(LC_NUMERIC_MASK | LC_COLLATE_MASK, "C", users) : users;
    if (!own && users) freelocale(users);
    if (!own) return luaL_error(L, "out of memory");
    earlier = uselocale(own);
  }
  depth++;
  *is_open = true;
  return 1;
}
