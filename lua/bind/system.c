/* Binds the remaining services of the operating system: folders, file locks, SHA-256 hashes and the terminal. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sha2.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "binding.h"

static void descriptor_free(int *descriptor) {
  if (*descriptor > 0) close(*descriptor);
  *descriptor = 0;
}

static void folder_free(DIR **folder) {
  if (*folder) closedir(*folder);
  *folder = NULL;
}

DEFINE_CLASS(LOCK, "alea.lock", int, descriptor_free);
DEFINE_CLASS(SCRATCH_FOLDER, "alea.folder", DIR *, folder_free);

static int temporary_folder(lua_State *L) {
  char path[PATH_MAX];
  const char *parent = getenv("TMPDIR");
  int length = snprintf(path, sizeof path, "%s/alea-XXXXXX", parent && *parent ? parent : "/tmp");
  if (length >= (int)sizeof path || !mkdtemp(path)) binding_fail(L, "cannot make a folder like %s", path);
  lua_pushstring(L, path);
  return 1;
}

/* (path); its parent must exist, and it may */
static int make_folder(lua_State *L) {
  const char *path = luaL_checkstring(L, 1);
  if (mkdir(path, 0777) != 0 && errno != EEXIST)
    binding_fail(L, "cannot make the folder %s: %s", path, strerror(errno));
  return 0;
}

/* (path) -> name -> whether it is a folder; nothing if it cannot be listed */
static int list_folder(lua_State *L) {
  const char *path = luaL_checkstring(L, 1);
  DIR **folder = object_scratch(L, &SCRATCH_FOLDER);
  *folder = opendir(path);
  if (!*folder) return 0;
  lua_newtable(L);
  for (const struct dirent *entry; (entry = readdir(*folder));) {
    struct stat facts;
    if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0) continue;
    lua_pushboolean(L, fstatat(dirfd(*folder), entry->d_name, &facts, 0) == 0 && S_ISDIR(facts.st_mode));
    lua_setfield(L, -2, entry->d_name);
  }
  return 1;
}

/* (path) -> a lock that lasts until it is closed or the process ends; nothing if another process has it */
static int lock_file(lua_State *L) {
  const char *path = luaL_checkstring(L, 1);
  int *descriptor = object_closable(L, &LOCK);
  *descriptor = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (*descriptor < 0) binding_fail(L, "cannot write %s: %s", path, strerror(errno));
  return flock(*descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

/* (path) -> the absolute one without links, if it exists */
static int real_path(lua_State *L) {
  char path[PATH_MAX];
  if (!realpath(luaL_checkstring(L, 1), path)) return 0;
  lua_pushstring(L, path);
  return 1;
}

/* (text) -> its SHA-256 */
static int hash(lua_State *L) {
  char digest[SHA256_DIGEST_STRING_LENGTH];
  size_t length;
  const char *text = luaL_checklstring(L, 1, &length);
  lua_pushstring(L, SHA256Data((const uint8_t *)text, length, digest));
  return 1;
}

static int hash_file(lua_State *L) {
  char digest[SHA256_DIGEST_STRING_LENGTH];
  const char *path = luaL_checkstring(L, 1);
  if (!SHA256File(path, digest)) binding_fail(L, "cannot read %s: %s", path, strerror(errno));
  lua_pushstring(L, digest);
  return 1;
}

static int is_terminal(lua_State *L) {
  lua_pushboolean(L, isatty((int)luaL_checkinteger(L, 1)));
  return 1;
}

const luaL_Reg SYSTEM_FUNCTIONS[] = {{"hash", hash},
                                     {"hash_file", hash_file},

                                     {"temporary_folder", temporary_folder},
                                     {"make_folder", make_folder},
                                     {"list_folder", list_folder},
                                     {"lock_file", lock_file},
                                     {"real_path", real_path},
                                     {"is_terminal", is_terminal},
                                     {"show_progress", progress_begin},
                                     {"use_c_locale", locale_begin},
                                     {NULL, NULL}};
