# make              builds build/alea; never installs anything
# make demo         installs what is missing, builds, and runs an example
# make test         the same, and runs the tests
# make sanitize     the tests under AddressSanitizer and UndefinedBehaviorSanitizer, with SANITIZE_SCALE times the random cases
# make lint         compiler warnings as errors, the order of the folders, clang-format, clang-tidy and luacheck
# make analyse      clang-tidy on every file at the full depth, which lint keeps for those that changed
# make format       applies clang-format
# make soak         SOAK_SCALE times the random cases of the tests
# make race         the threaded paths under ThreadSanitizer
# make coverage     the lines of src/ and lua/ that the tests run; also make refusals
# make refusals     the verifier's tests, which must make each of its refusals fire
# make fuzz         libFuzzer on each of PARSERS, for FUZZ_SECONDS each
# make conformance  the reference cases in $(SHARED)/cases
# make bench        the benchmark in $(SHARED)/bench
# make install      the program, the Lua module and the manual, under $(DESTDIR)$(PREFIX); also make uninstall
# make dist, deb    a source archive, and a Debian package
# make test-install installs the package and the archive apart from the checkout, and runs them
# make test-cluster runs an experiment on a Slurm of one node; needs root
# make bench-scale  the sweep kernel against memory bandwidth, building from Lua, parity games, and growth; needs 8 GB
# make bench-grid   a grid against its explicit transition matrix

BUILD ?= build
PREFIX ?= /usr/local
SHARED ?= ../shared
CFLAGS ?= -O2 -g
SOAK_SCALE ?= 7
SANITIZE_SCALE ?= 0.1
FUZZ_SECONDS ?= 600
PARSERS ?= prism property ltl hoa pgsolver number drn explicit pomdp yaml strategy certificate experiment average word
JOBS ?= $(shell nproc 2>/dev/null || echo 2)
SUITES = reach reach_worked qvbs prism_basic ltl events prism_ltl prism_longrun longrun longrun_worked steady games \
  prism_games pgsolver pgsolver_hard value_one value_one_worked continuous prism_more pomdp_rewards prism_pomdp_rewards continuous_tight

LUA_PACKAGE = $(firstword $(foreach name,lua5.4 lua-5.4 lua54,$(shell pkg-config --exists $(name) 2>/dev/null && echo $(name))) lua)
INCLUDES := -Isrc -Ilua $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(LUA_PACKAGE) 2>/dev/null))
LUA_LIBS := $(shell pkg-config --libs $(LUA_PACKAGE) 2>/dev/null)
VERSION := $(shell sed -n 's/.*ALEA_VERSION "\(.*\)"/\1/p' lua/stdlib_sources.h)
BINDING_LIBS = -ljansson -lyaml -lmd
CORE_LIBS = -lbdd -lglpk -lamd -lgmp -lz -llzma -lm
WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla -Wno-format-nonliteral \
  -Wno-missing-field-initializers
# The bounds rest on directed rounding, and results must not depend on whether a processor fuses operations.
LANGUAGE = -std=c11 -D_GNU_SOURCE -frounding-math -ffp-contract=off -fopenmp
COMPILE = $(CC) -fPIC -fno-plt -fvisibility=hidden $(LANGUAGE) $(INCLUDES) $(WARNINGS) $(CPPFLAGS) $(CFLAGS)
SANITIZERS = -O1 -g1 -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all

CORE_SOURCES := $(sort $(wildcard src/*/*.c src/*/*/*.c))
LUA_SOURCES := $(sort $(wildcard lua/*.c lua/*/*.c))
LUA_TESTS := $(sort $(wildcard $(patsubst %,tests/%/*.lua,api formats cli robustness compatibility random)))
PRODUCT_SOURCES = $(CORE_SOURCES) $(LUA_SOURCES)
TEST_SOURCES := $(sort $(wildcard tests/c/*.c))
FUZZ_SOURCES := tests/fuzz/harness.c
BENCH_SOURCES := $(sort $(wildcard tests/bench/*.c))
C_FILES := $(CORE_SOURCES) $(LUA_SOURCES) $(TEST_SOURCES) $(BENCH_SOURCES) $(FUZZ_SOURCES) $(wildcard src/*/*.h src/*/*/*.h lua/*.h lua/*/*.h tests/c/*.h)
BUILT_IN := $(sort $(shell find stdlib tutorials -name '*.lua')) docs/reference.md examples/demo.lua
CORE_OBJECTS = $(CORE_SOURCES:%.c=$(BUILD)/%.o)
LUA_OBJECTS = $(LUA_SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/stdlib_sources.o
LIBRARY_OBJECTS = $(filter-out $(BUILD)/lua/cli/%,$(LUA_OBJECTS)) $(CORE_OBJECTS)
C_TESTS = $(TEST_SOURCES:%.c=$(BUILD)/%)
VERIFIER_FILES := $(sort $(shell find src/verify -name '*.[ch]'))
VERIFIER_TESTS := $(basename $(filter tests/c/verify%,$(TEST_SOURCES)))
MARKED = $(BUILD)/refusals
MARKED_OBJECTS = $(patsubst %.c,$(MARKED)/%.o,$(filter %.c,$(VERIFIER_FILES)))
LINK_WITH_LUA = $(CC) -fopenmp $(CFLAGS) $(LDFLAGS) -o $@ $^ -lcmocka $(LUA_LIBS) $(BINDING_LIBS) $(CORE_LIBS)
SUBMAKE = $(MAKE) --no-print-directory -j$(JOBS)

.PHONY: all demo test run-tests programs sanitize soak race coverage fuzz lint tidy analyse format conformance bench bench-scale bench-grid clean \
  refusals module install uninstall dist deb test-install test-cluster
.DELETE_ON_ERROR:
.SECONDARY:

all: $(BUILD)/alea

$(BUILD)/alea: $(LUA_OBJECTS) $(CORE_OBJECTS)
	@echo "LINK $@"
	@$(CC) -fopenmp $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LUA_LIBS) -lreadline $(BINDING_LIBS) $(CORE_LIBS)

# The host brings Lua. OpenMP's threads outlive the host's dlclose, so the module stays loaded.
$(BUILD)/alea.so: $(LIBRARY_OBJECTS)
	@echo "LINK $@"
	@$(CC) -shared -fopenmp -Wl,-z,nodelete $(CFLAGS) $(LDFLAGS) -o $@ $^ $(BINDING_LIBS) $(CORE_LIBS)

module: $(BUILD)/alea.so

$(BUILD)/tests/bench/%: $(BUILD)/tests/bench/%.o $(CORE_OBJECTS)
	@$(CC) -fopenmp $(CFLAGS) $(LDFLAGS) -o $@ $^ $(CORE_LIBS)

$(BUILD)/tests/c/allocation: $(BUILD)/tests/c/allocation.o $(LIBRARY_OBJECTS)
	@$(CC) -fopenmp $(CFLAGS) $(LDFLAGS) -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=glp_mem_limit -o $@ $^ \
	  -lcmocka $(LUA_LIBS) $(BINDING_LIBS) $(CORE_LIBS)

$(VERIFIER_TESTS:%=$(BUILD)/%): %: %.o $(LIBRARY_OBJECTS)
	@$(LINK_WITH_LUA)

$(BUILD)/tests/c/%: $(BUILD)/tests/c/%.o $(CORE_OBJECTS)
	@$(CC) -fopenmp $(CFLAGS) $(LDFLAGS) -o $@ $^ -lcmocka -lutil $(CORE_LIBS)

# The warnings are also kept, so that lint can fail on them without a second build.
$(BUILD)/%.o: %.c Makefile | $(BUILD)/packages-checked
	@mkdir -p $(@D)
	@echo "CC   $<"
	@$(COMPILE) -MMD -MP -c -o $@ $< 2> $(BUILD)/$*.warnings; status=$$?; cat $(BUILD)/$*.warnings >&2; exit $$status

$(BUILD)/packages-checked:
	@.ci/packages --check build
	@mkdir -p $(@D) && touch $@

$(BUILD)/stdlib_sources.o: $(BUILD)/stdlib_sources.c lua/stdlib_sources.h
	@$(COMPILE) -c -o $@ $<

# A module goes by its dotted name, as in formats.drn, and any other file by its path.
$(BUILD)/stdlib_sources.c: $(BUILT_IN) $(sort $(dir $(BUILT_IN))) Makefile | $(BUILD)/packages-checked
	@{ echo '#include "stdlib_sources.h"'; echo 'const StdlibSource STDLIB_SOURCES[] = {'; \
	  for path in $(BUILT_IN); do \
	    case $$path in stdlib/*) name=$$(echo $${path%.lua} | cut -d/ -f2- | tr / .);; *) name=$$path;; esac; \
	    echo "{\"$$name\", (const unsigned char[]){"; \
	    od -An -v -tu1 $$path | sed 's/[0-9][0-9]*/&,/g'; \
	    echo "}, $$(wc -c < $$path)},"; \
	  done; \
	  echo '{0}};'; } > $@

demo:
	@.ci/packages build
	@$(SUBMAKE) all
	$(BUILD)/alea examples/demo.lua

programs: all $(C_TESTS) $(BENCH_SOURCES:%.c=$(BUILD)/%)

run-tests: programs
	@{ printf '%s\n' $(C_TESTS); printf '$(BUILD)/alea tests/run.lua %s\n' $(LUA_TESTS); } \
	  | xargs -L 1 -P $(JOBS) env ALEA=$(BUILD)/alea

test:
	@.ci/packages build test
	@$(SUBMAKE) run-tests

sanitize:
	@.ci/packages build test
	@ALEA_SCALE=$(SANITIZE_SCALE) $(SUBMAKE) BUILD=$(BUILD)/sanitize CFLAGS="$(SANITIZERS)" run-tests

lint:
	@.ci/packages build test lint
	@.ci/layers
	@clang-format --dry-run --Werror $(C_FILES)
	luacheck --quiet stdlib examples tests tutorials
	@$(SUBMAKE) programs tidy
	@! grep -H . $(patsubst %.c,$(BUILD)/%.warnings,$(PRODUCT_SOURCES) $(TEST_SOURCES) $(BENCH_SOURCES))

# Every file gets all of clang-tidy's checks. Its search through the paths of a function is the slowest step of CI, so
# that goes to its full depth only in the files that the last commit or the working tree changed.
CHANGED = $(filter $(PRODUCT_SOURCES),$(shell { git diff --name-only HEAD~1; git ls-files --others --exclude-standard; } 2>/dev/null))
DEEP_FILES ?= $(wordlist 1,$(MOST_DEEP_FILES),$(CHANGED))
MOST_DEEP_FILES = 30
SHALLOW = -Xclang -analyzer-config -Xclang max-nodes=2000
TIDY = GLIBC_TUNABLES=glibc.malloc.hugetlb=1 clang-tidy --quiet $*.c -- $(LANGUAGE) $(INCLUDES)

tidy: $(DEEP_FILES:%.c=$(BUILD)/%.deep) $(patsubst %.c,$(BUILD)/%.tidy,$(filter-out $(DEEP_FILES),$(PRODUCT_SOURCES)))

analyse:
	@.ci/packages build lint
	@$(SUBMAKE) $(PRODUCT_SOURCES:%.c=$(BUILD)/%.deep)

$(BUILD)/%.tidy: $(BUILD)/%.o .clang-tidy
	@echo "TIDY $*.c"
	@$(TIDY) $(SHALLOW) > $@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@

$(BUILD)/%.deep: $(BUILD)/%.o .clang-tidy
	@echo "TIDY $*.c, in depth"
	@$(TIDY) > $@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@ $(BUILD)/$*.tidy

format:
	@clang-format -i $(C_FILES)

conformance: all
	$(BUILD)/alea $(SHARED)/cases/run.lua $(SUITES:%=$(SHARED)/cases/suites/%.lua)

bench: all
	$(SHARED)/bench/run --alea $(BUILD)/alea --mean 8 --each 2 reach
	$(SHARED)/bench/run --alea $(BUILD)/alea --mean 8 --each 3 control
	$(SHARED)/bench/run --alea $(BUILD)/alea --each 3 ltl longrun
	$(SHARED)/bench/run --alea $(BUILD)/alea --each 20 games
	$(BUILD)/alea $(SHARED)/bench/run-pomdp.lua

bench-scale: all $(BUILD)/tests/bench/sweep
	@.ci/packages bench
	$(BUILD)/tests/bench/sweep
	$(BUILD)/alea tests/bench/next.lua
	$(BUILD)/alea tests/bench/dense.lua
	$(BUILD)/alea tests/bench/parity.lua
	$(BUILD)/alea tests/bench/growth.lua $(SHARED)/bench/files

bench-grid: all $(BUILD)/tests/bench/explicit_grid
	$(BUILD)/alea tests/bench/widths.lua
	$(BUILD)/alea tests/bench/grid.lua $(BUILD)/tests/bench/explicit_grid

soak: programs
	@.ci/packages build test
	@ls tests/random/*.lua | ALEA=$(BUILD)/alea ALEA_SCALE=$(SOAK_SCALE) xargs -n 1 -P $(JOBS) $(BUILD)/alea tests/run.lua \
	  | awk '{ print } / random cases$$/ { cases += $$(NF - 2) } / passed, [1-9][0-9]* failed|^FAIL/ { failed = 1 } \
	    / passed, / { files++ } END { print cases " random cases in all"; exit failed || files != $(words $(wildcard tests/random/*.lua)) }'
	ALEA_SCALE=$(SOAK_SCALE) $(BUILD)/tests/c/allocation
	ALEA=$(BUILD)/alea ALEA_SCALE=$(SOAK_SCALE) $(BUILD)/alea tests/run.lua tests/robustness/bad_calls.lua

# ThreadSanitizer understands LLVM's OpenMP, through its tool Archer, and not GCC's.
race:
	@.ci/packages build test fuzz
	@$(SUBMAKE) BUILD=$(BUILD)/sanitize-threads CC=clang CFLAGS="-O1 -g -fsanitize=thread" all
	ALEA=$(BUILD)/sanitize-threads/alea OMP_NUM_THREADS=3 TSAN_OPTIONS=ignore_noninstrumented_modules=1:halt_on_error=1 \
	  $(BUILD)/sanitize-threads/alea tests/run.lua tests/api/threads.lua

coverage:
	@.ci/packages build test coverage
	@rm -f $$(find $(BUILD)/coverage -name '*.gcda' 2>/dev/null)
	@$(SUBMAKE) BUILD=$(BUILD)/coverage CFLAGS="-O1 --coverage -fprofile-update=atomic" run-tests
	@for folder in src lua; do \
	  echo "$$folder: $$(gcovr --filter $$folder/ --txt $(BUILD)/coverage/$$folder.txt --print-summary $(BUILD)/coverage | grep ^lines)"; \
	done
	@$(SUBMAKE) refusals

# The verifier's tests again, linked with copies of its sources in which each refusal logs its place.
refusals: $(VERIFIER_TESTS:%=$(MARKED)/%)
	@rm -f $(MARKED)/log
	@for test in $^; do ALEA_REFUSALS=$(MARKED)/log $$test > $$test.log 2>&1 || { cat $$test.log; exit 1; }; done
	@.ci/refusals check $(MARKED)/log $(VERIFIER_FILES)

$(VERIFIER_FILES:%=$(MARKED)/%): $(MARKED)/%: % .ci/refusals
	@mkdir -p $(@D)
	@.ci/refusals mark $< > $@

$(MARKED_OBJECTS): %.o: %.c Makefile | $(VERIFIER_FILES:%=$(MARKED)/%) $(BUILD)/packages-checked
	@$(COMPILE) -iquote $(MARKED)/src -O0 -MMD -MP -c -o $@ $<

$(VERIFIER_TESTS:%=$(MARKED)/%): $(MARKED)/%: $(BUILD)/%.o $(MARKED_OBJECTS) $(filter-out $(BUILD)/src/verify/%,$(LIBRARY_OBJECTS))
	@mkdir -p $(@D)
	@$(LINK_WITH_LUA)

fuzz:
	@.ci/packages build fuzz
	@$(SUBMAKE) BUILD=$(BUILD)/fuzz CC=clang CFLAGS="$(SANITIZERS) -fsanitize=fuzzer-no-link" $(PARSERS:%=fuzz-%)

$(BUILD)/harness: $(FUZZ_SOURCES:%.c=$(BUILD)/%.o) $(LIBRARY_OBJECTS)
	@$(CC) -fopenmp $(CFLAGS) -fsanitize=fuzzer $(LDFLAGS) -o $@ $^ $(LUA_LIBS) $(BINDING_LIBS) $(CORE_LIBS)

# The corpus stays in the build folder for the next run, and so does any input that fails.
fuzz-%: $(BUILD)/harness
	@mkdir -p $(BUILD)/$*/corpus
	@ALEA_FUZZ=$* ALEA_FUZZ_FOLDER=$(BUILD)/$* ASAN_OPTIONS=allocator_may_return_null=1:max_allocation_size_mb=500 \
	  $< $(BUILD)/$*/corpus -max_total_time=$(FUZZ_SECONDS) -max_len=2000 -timeout=20 -rss_limit_mb=4000 \
	  -malloc_limit_mb=1000000000 -detect_leaks=0 -close_fd_mask=1 -artifact_prefix=$(BUILD)/$*/ 2> $(BUILD)/$*/log \
	  || { tail -n 60 $(BUILD)/$*/log; exit 1; }
	@echo "$*: $$(grep DONE $(BUILD)/$*/log)"

ROOT = $(DESTDIR)$(PREFIX)

install: all module
	install -D $(BUILD)/alea "$(ROOT)/bin/alea"
	install -D -m 644 $(BUILD)/alea.so "$(ROOT)/lib/lua/5.4/alea.so"
	install -D -m 644 docs/alea.1 "$(ROOT)/share/man/man1/alea.1"
	install -D -m 644 docs/alea.bash "$(ROOT)/share/bash-completion/completions/alea"
	@for file in README.md docs/*.md tutorials/*.lua $$(find examples -type f ! -path '*.out/*'); do \
	  install -D -m 644 $$file "$(ROOT)/share/doc/alea/$$file" || exit 1; \
	done

uninstall:
	rm -f "$(ROOT)/bin/alea" "$(ROOT)/lib/lua/5.4/alea.so" "$(ROOT)/share/man/man1/alea.1" \
	  "$(ROOT)/share/bash-completion/completions/alea"
	rm -rf "$(ROOT)/share/doc/alea"

dist:
	@mkdir -p $(BUILD)
	tar --create --gzip --file $(BUILD)/alea-$(VERSION).tar.gz --sort=name --owner=0 --group=0 --exclude='*.out' \
	  --transform 's,^,alea-$(VERSION)/,' Makefile README.md .ci .clang-format .clang-tidy .luacheckrc \
	  src lua stdlib examples tests docs tutorials

deb:
	@.ci/packages build package
	@rm -rf $(BUILD)/deb
	@$(SUBMAKE) install DESTDIR=$(BUILD)/deb/debian/alea PREFIX=/usr
	.ci/deb $(BUILD) $(VERSION)

test-install: deb dist
	@.ci/packages build package
	tests/system/install.sh $(BUILD) $(VERSION)

test-cluster: all
	@.ci/packages cluster
	tests/system/cluster.sh $(BUILD)/alea

clean:
	rm -rf $(BUILD)

-include $(CORE_OBJECTS:.o=.d) $(MARKED_OBJECTS:.o=.d) $(LUA_OBJECTS:.o=.d) $(C_TESTS:=.d) $(FUZZ_SOURCES:%.c=$(BUILD)/%.d) $(BENCH_SOURCES:%.c=$(BUILD)/%.d)
