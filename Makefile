# make              builds build/alea; never installs anything
# make demo         installs what is missing, builds, and runs an example
# make test         the same, and runs the tests
# make sanitize     the tests under AddressSanitizer and UndefinedBehaviorSanitizer
# make lint         compiler warnings as errors, clang-format, clang-tidy and luacheck
# make format       applies clang-format
# make conformance  the reference cases in $(SHARED)/cases
# make bench        the benchmark in $(SHARED)/bench
# make bench-grid   a grid against its explicit transition matrix

BUILD ?= build
SHARED ?= ../shared
CFLAGS ?= -O2 -g
JOBS ?= $(shell nproc 2>/dev/null || echo 2)
SUITES = reach reach_worked qvbs prism_basic ltl events prism_ltl prism_longrun longrun longrun_worked steady games \
  prism_games pgsolver value_one value_one_worked continuous

LUA_PACKAGE = $(firstword $(foreach name,lua5.4 lua-5.4 lua54,$(shell pkg-config --exists $(name) 2>/dev/null && echo $(name))) lua)
INCLUDES := -Isrc -Ilua $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(LUA_PACKAGE) 2>/dev/null))
LUA_LIBS := $(shell pkg-config --libs $(LUA_PACKAGE) 2>/dev/null)
CORE_LIBS = -lbdd -lglpk -lamd -lgmp -lm
WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla -Wno-format-nonliteral \
  -Wno-missing-field-initializers
# The bounds rest on directed rounding, and results must not depend on whether a processor fuses operations.
LANGUAGE = -std=c11 -D_GNU_SOURCE -frounding-math -ffp-contract=off -fopenmp
COMPILE = $(CC) $(LANGUAGE) $(INCLUDES) $(WARNINGS) $(CPPFLAGS) $(CFLAGS)
SANITIZERS = -O1 -g -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all

CORE_SOURCES := $(sort $(wildcard src/*/*.c src/*/*/*.c))
LUA_SOURCES := $(sort $(wildcard lua/*.c))
TEST_SOURCES := $(sort $(wildcard tests/c/*.c))
BENCH_SOURCES := $(sort $(wildcard tests/bench/*.c))
C_FILES := $(CORE_SOURCES) $(LUA_SOURCES) $(TEST_SOURCES) $(BENCH_SOURCES) $(wildcard src/*/*.h src/*/*/*.h lua/*.h tests/c/*.h)
STDLIB := $(sort $(wildcard stdlib/*.lua))
CORE_OBJECTS = $(CORE_SOURCES:%.c=$(BUILD)/%.o)
LUA_OBJECTS = $(LUA_SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/stdlib_sources.o
C_TESTS = $(TEST_SOURCES:%.c=$(BUILD)/%)
SUBMAKE = $(MAKE) --no-print-directory -j$(JOBS)

.PHONY: all demo test run-tests programs sanitize lint tidy format conformance bench bench-grid clean
.DELETE_ON_ERROR:
.SECONDARY:

all: $(BUILD)/alea

$(BUILD)/alea: $(LUA_OBJECTS) $(CORE_OBJECTS)
	@echo "LINK $@"
	@$(CC) -fopenmp $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LUA_LIBS) -lreadline -ljansson -lyaml $(CORE_LIBS)

$(BUILD)/tests/bench/%: $(BUILD)/tests/bench/%.o $(CORE_OBJECTS)
	@$(CC) -fopenmp $(CFLAGS) $(LDFLAGS) -o $@ $^ $(CORE_LIBS)

$(BUILD)/tests/c/%: $(BUILD)/tests/c/%.o $(CORE_OBJECTS)
	@$(CC) -fopenmp $(CFLAGS) $(LDFLAGS) -o $@ $^ -lcmocka -lutil $(CORE_LIBS)

$(BUILD)/%.o: %.c Makefile | $(BUILD)/packages-checked
	@mkdir -p $(@D)
	@echo "CC   $<"
	@$(COMPILE) -MMD -MP -c -o $@ $<

$(BUILD)/packages-checked:
	@.ci/packages --check build
	@mkdir -p $(@D) && touch $@

$(BUILD)/stdlib_sources.o: $(BUILD)/stdlib_sources.c lua/stdlib_sources.h
	@$(COMPILE) -c -o $@ $<

$(BUILD)/stdlib_sources.c: $(STDLIB) docs/reference.md stdlib Makefile | $(BUILD)/packages-checked
	@{ echo '#include "stdlib_sources.h"'; \
	  for path in $(STDLIB) docs/reference.md; do \
	    name=$${path##*/}; echo "static const unsigned char $${name%.*}_text[] = {"; \
	    case $$path in *.md) printf 'return [======['; cat $$path; printf ']======]';; *) cat $$path;; esac | \
	      od -An -v -tu1 | sed 's/[0-9][0-9]*/&,/g'; \
	    echo '};'; \
	  done; \
	  echo 'const StdlibSource STDLIB_SOURCES[] = {'; \
	  for name in $(STDLIB:stdlib/%.lua=%) reference; do echo "{\"$$name\", $${name}_text, sizeof $${name}_text},"; done; \
	  echo '{0}};'; } > $@

demo:
	@.ci/packages build
	@$(SUBMAKE) all
	$(BUILD)/alea examples/demo.lua

programs: all $(C_TESTS) $(BENCH_SOURCES:%.c=$(BUILD)/%)

run-tests: programs
	@for test in $(C_TESTS); do ALEA=$(BUILD)/alea $$test || exit 1; done
	@ALEA=$(BUILD)/alea $(BUILD)/alea tests/run.lua $(sort $(wildcard tests/lua/*.lua))

test:
	@.ci/packages build test
	@$(SUBMAKE) run-tests

sanitize:
	@.ci/packages build test
	@$(SUBMAKE) BUILD=$(BUILD)/sanitize CFLAGS="$(SANITIZERS)" run-tests

lint:
	@.ci/packages build test lint
	@$(SUBMAKE) BUILD=$(BUILD)/lint CFLAGS="-O2 -Werror" programs tidy
	@clang-format --dry-run --Werror $(C_FILES)
	luacheck --quiet stdlib examples tests

tidy: $(CORE_SOURCES:%.c=$(BUILD)/%.tidy) $(LUA_SOURCES:%.c=$(BUILD)/%.tidy)

$(BUILD)/%.tidy: $(BUILD)/%.o .clang-tidy
	@echo "TIDY $*.c"
	@clang-tidy --quiet $*.c -- $(LANGUAGE) $(INCLUDES) > $@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@

format:
	@clang-format -i $(C_FILES)

conformance: all
	$(BUILD)/alea $(SHARED)/cases/run.lua $(SUITES:%=$(SHARED)/cases/suites/%.lua)

bench: all
	$(SHARED)/bench/run --alea $(BUILD)/alea --mean 2 reach
	$(SHARED)/bench/run --alea $(BUILD)/alea --each 3 ltl longrun
	$(SHARED)/bench/run --alea $(BUILD)/alea --each 20 games

bench-grid: all $(BUILD)/tests/bench/explicit_grid
	$(BUILD)/alea tests/bench/grid.lua $(BUILD)/tests/bench/explicit_grid

clean:
	rm -rf $(BUILD)

-include $(CORE_OBJECTS:.o=.d) $(LUA_OBJECTS:.o=.d) $(C_TESTS:=.d) $(BENCH_SOURCES:%.c=$(BUILD)/%.d)
