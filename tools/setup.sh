# shellcheck shell=bash
# The set-up that tools/quickstart, tools/check and .ci/run share.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-${HOME:-/var/tmp}/.cache}/pointsweep

fail() {
  echo "$*" >&2
  exit 1
}

# missing_packages GROUP...
missing_packages() {
  local group package command
  while read -r group package command; do
    [[ " $* " == *" $group "* ]] || continue
    [[ -n $command ]] && command -v "$command" >/dev/null && continue
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] || echo "$package"
  done <"$root/tools/packages.txt"
}

# install_packages GROUP...
install_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu; assuming that you have what tools/packages.txt lists." >&2
    return
  fi
  local missing as_root=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300 -o Acquire::Retries=3)
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    command -v sudo >/dev/null || fail "There is no sudo. As root, run: apt-get install ${missing[*]}"
    as_root=(sudo)
    apt=(sudo "${apt[@]}")
  fi
  echo "Installing ${missing[*]}"
  "${apt[@]}" update || echo "Some package lists could not be renewed; trying with the present ones." >&2
  (
    # Debian starts a package's daemon unless this file forbids it. The tests start their own.
    local policy=/usr/sbin/policy-rc.d package
    if [[ ! -e $policy && " ${missing[*]} " =~ \ (munge|slurmctld|slurmd)\  ]]; then
      trap '"${as_root[@]}" rm -f "$policy"' EXIT
      printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" install -m 755 /dev/stdin "$policy"
    fi
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" || exit
    for package in "${missing[@]}"; do
      [[ ! $package =~ ^(munge|slurmctld|slurmd)$ ]] || "${as_root[@]}" /usr/sbin/update-rc.d "$package" disable
    done
  )
}

# Prints the interpreter of a virtual environment that has tests/requirements.txt, and makes it if need be.
# All checkouts share it. POINTSWEEP_PYTHON names another.
test_python() {
  [[ -z ${POINTSWEEP_PYTHON-} ]] || { echo "$POINTSWEEP_PYTHON" && return; }
  local requirements=$root/tests/requirements.txt base folder
  for base in /usr/bin/python3 python3 python3.11 python3.12 ""; do
    [[ -n $base ]] || fail "The tests need Python 3.11 or later with venv. Name it in POINTSWEEP_PYTHON."
    if "$base" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then break; fi
  done
  folder=$cache/python-$({ "$base" -VV && cat "$requirements"; } | sha256sum | cut -c 1-12)
  mkdir -p "$cache"
  (
    flock 9
    [[ ! -f $folder/complete ]] || exit 0
    echo "Installing tests/requirements.txt in $folder"
    "$base" -m venv --clear "$folder" &&
      "$folder/bin/python" -m pip install --quiet --disable-pip-version-check -r "$requirements" &&
      touch "$folder/complete"
  ) >&2 9>"$cache/lock" || fail "Cannot install $requirements. POINTSWEEP_PYTHON may name an interpreter instead."
  echo "$folder/bin/python"
}

# One job for each core, as long as each has a gibibyte of memory.
job_count() {
  local cores gibibytes
  cores=$(nproc)
  gibibytes=$(awk '/^MemAvailable/ { print int($2 / 1048576) }' /proc/meminfo)
  echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$((gibibytes < 1 ? 1 : gibibytes < cores ? gibibytes : cores))}"
}

# configure SOURCE FOLDER [CMAKE OPTION]...   A folder that is already configured keeps its generator.
configure() {
  local generator=()
  if [[ ! -f $2/CMakeCache.txt ]] && command -v ninja >/dev/null; then generator=(-G Ninja); fi
  cmake -S "$1" -B "$2" "${generator[@]}" --log-level=WARNING "${@:3}"
}

# build FOLDER [BUILD OPTION]...
build() {
  cmake --build "$1" --parallel "$(job_count)" "${@:2}"
}

# run_tests FOLDER [CTEST OPTION]...
run_tests() {
  ctest --test-dir "$1" --parallel "$(job_count)" --output-on-failure --no-tests=error "${@:2}"
}
