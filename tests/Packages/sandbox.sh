# Sourced by the scripts that build against packed packages. It sets up a temporary folder, $work, with a package feed
# and a package cache of its own, and with the files that the programs share in $work/src.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/feed" "$work/cached" "$work/src"
cp "$root/global.json" "$root"/tests/Packages/{Check.cs,Directory.Build.props,Directory.Build.targets} "$work/src"

# Restores go to a private cache. The user's cache is only read, and without its copies of Phased, which may be stale.
for cached in "$(dotnet nuget locals global-packages --list | sed 's/^global-packages: //')"/*/; do
  [[ $(basename "$cached") == phased.* ]] || ln -s "$cached" "$work/cached/$(basename "$cached")"
done

pinned_version() { sed -n "s/.*\"$1\" Version=\"\([^\"]*\)\".*/\1/p" "$root/Directory.Packages.props"; }

# MSBuild reads these as properties.
ExtensionsVersion=$(pinned_version Microsoft.Extensions.Hosting)
NpgsqlVersion=$(pinned_version Npgsql.EntityFrameworkCore.PostgreSQL)
DapperVersion=$(pinned_version Dapper)
MySqlConnectorVersion=$(pinned_version MySqlConnector)
MediatRVersion=$(pinned_version MediatR)
XunitVersion=$(pinned_version xunit.v3.mtp-off)
export ExtensionsVersion NpgsqlVersion DapperVersion MySqlConnectorVersion MediatRVersion XunitVersion
export RestorePackagesPath=$work/packages
export RestoreAdditionalProjectSources=$work/feed
export RestoreAdditionalProjectFallbackFolders=$work/cached

lenient_options=(--configuration Release -nodeReuse:false --nologo --verbosity quiet -m:1)
options=("${lenient_options[@]}" -warnaserror '-warnNotAsError:NU1900;NU1901;NU1902;NU1903;NU1904;NU1905')

add_to_feed() { cp "$1"/*.nupkg "$work/feed"; }

# Puts the packages of a folder in the feed, and makes their version the PhasedVersion that the programs reference.
use_packages() {
  local core=("$1"/Phased.Events.[0-9]*.nupkg)
  if ((${#core[@]} != 1)) || [[ ! -f ${core[0]} ]]; then
    echo "$1 must hold exactly one version of Phased.Events." >&2
    exit 2
  fi

  PhasedVersion=$(basename "${core[0]}" .nupkg)
  export PhasedVersion=${PhasedVersion#Phased.Events.}
  add_to_feed "$1"
}

# Copies the sources in one folder to another.
copy_sources() { tar -C "$1" --exclude=bin --exclude=obj --exclude='*.db*' "${@:3}" -cf - . | tar -C "$2" -xf -; }

passed=0
failed=0

# Usage: attempt NAME COMMAND... It counts the result, and shows the command's output if it failed.
# The command runs without "set -e", so it must return at each step that fails.
attempt() {
  local started=$SECONDS
  if ("${@:2}") >"$work/log" 2>&1 </dev/null; then
    echo "ok   $1 ($((SECONDS - started)) s)"
    passed=$((passed + 1))
  else
    cat "$work/log"
    echo "FAIL $1"
    failed=$((failed + 1))
  fi
}

# Usage: run_tests COMMAND... It runs a project's tests, and fails unless some ran and all of those passed.
run_tests() {
  timeout 1200 "$@" -noLogo -noColor -preEnumerateTheories >"$work/results.log" || { sed '/\[SKIP\]$/,+1d' "$work/results.log"; return 1; }

  # The runner also exits with 0 if a filter matched nothing.
  sed -nE 's/.*Total: ([0-9]+),.* Skipped: ([0-9]+),.*/\1 \2/p' "$work/results.log" | awk '$1 > $2 { ran = 1 } END { exit !ran }'
}

summarize() {
  echo "$passed passed, $failed failed"
  ((passed > 0 && failed == 0))
}
