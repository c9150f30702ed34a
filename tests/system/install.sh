#!/usr/bin/env bash
# install.sh BUILD VERSION: unpacks the package and builds the archive, each apart from the checkout, and runs them.
set -euo pipefail
build=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export XDG_STATE_HOME=$scratch/state

expect() {
  [[ $2 == *"$1"* ]] || { printf 'expected "%s" in:\n%s\n' "$1" "$2" >&2 && exit 1; }
}

try_prefix() {
  expect "39/40 exactly" "$("$1/bin/alea" demo)"
  "$1/bin/alea" tutor --reset
  expect "Right." "$(echo 'answer(0.24)' | "$1/bin/alea" tutor)"
  expect "5 points" "$("$1/bin/alea" run "$1/share/doc/alea/examples/retry.yaml" --output "$1/retry")"
  expect "2/5" "$(LUA_CPATH="$1/lib/lua/5.4/?.so" lua5.4 -e 'local alea = require "alea"
    print(alea.solve_reach(alea.library.gambler(), "rich", { exact = true }).exact)')"
  # shellcheck disable=SC2016 # the shell that Lua starts expands it
  expect "interrupted" "$(LUA_CPATH="$1/lib/lua/5.4/?.so" timeout 60 lua5.4 -e 'require "alea"
    local m, signaller = library.gambler(), io.popen("sleep 0.5; kill -INT $PPID")
    solve_reach(m, "rich", { horizon = 1 << 50, exact = true })' 2>&1)"
  expect "stochastic control" "$(zcat -f "$1"/share/man/man1/alea.1*)"
  # shellcheck disable=SC1091
  . "$1/share/bash-completion/completions/alea"
  COMP_WORDS=("$1/bin/alea" run x.yaml --sh) COMP_CWORD=3
  _alea
  expect "--shard" "${COMPREPLY[*]}"
  COMP_WORDS=("$1/bin/alea" tutor ga) COMP_CWORD=2
  _alea
  expect "games" "${COMPREPLY[*]}"
}

dpkg-deb --extract "$build"/alea_"$2"_*.deb package
try_prefix "$scratch/package/usr"

tar -xzf "$build/alea-$2.tar.gz"
env -u MAKEFLAGS make -C "alea-$2" -j"$(nproc)" install CFLAGS=-O0 DESTDIR="$scratch/with space" PREFIX=/opt/alea >/dev/null
mv "alea-$2/Makefile" .
rm -r "alea-$2"
try_prefix "$scratch/with space/opt/alea"
make uninstall DESTDIR="$scratch/with space" PREFIX=/opt/alea >/dev/null 2>&1
test ! -e "$scratch/with space/opt/alea/bin/alea"
echo "The package and the archive work without the checkout."
