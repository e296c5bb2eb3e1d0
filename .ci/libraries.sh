# shellcheck shell=bash disable=SC2154
# Debian's libraries in the forms that the stages `arm` and `clang` need. They are made once, in the cache
# folder, by an apt with lists of its own, so the machine's packages stay as they are.

# private_apt FOLDER ARGUMENT...   An apt-get for which nothing is installed, with its state in FOLDER.
private_apt() {
  mkdir -p "$1/lists/partial" "$1/archives/partial"
  touch "$1/status"
  apt-get -qq -o Dir::State="$1" -o Dir::State::status="$1/status" -o Dir::Cache="$1" -o Debug::NoLocking=1 \
    -o APT::Sandbox::User="$(id -un)" -o Acquire::Retries=3 "${@:2}"
}

# Prints the machine's sources of Debian's own packages as lines of sources.list that start with $1.
debian_sources() {
  # shellcheck disable=SC2016  # These are apt's variables.
  apt-get indextargets --no-release-info --format "$1"' $(REPO_URI) $(RELEASE) main' 'Identifier: Packages' |
    grep -E " $(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)(-updates|-security)? main$" | sort -u
}

# once FOLDER FUNCTION   Has FUNCTION fill FOLDER, unless it has done so before.
once() {
  mkdir -p "$cache"
  (
    flock 9
    [[ ! -f $1/complete ]] || exit 0
    rm -rf "$1"
    mkdir -p "$1/work/none"
    "$2" "$1" "$1/work"
    rm -rf "$1/work"
    touch "$1/complete"
  ) 9>"$1.lock"
}

# The packages of the build that are no tools, and the tests' framework.
library_packages() {
  awk '$1 == "build" && NF == 2 { print $2 } END { print "catch2" }' "$root/tools/packages.txt"
}

# unpack_arm_libraries FOLDER WORK
unpack_arm_libraries() {
  local packages package link options=(-o APT::Architecture=arm64 -o APT::Architectures=arm64
    -o Dir::Etc::sourcelist="$2/sources.list" -o Dir::Etc::sourceparts="$2/none")
  mapfile -t packages < <(library_packages)
  debian_sources deb >"$2/sources.list"
  private_apt "$2" "${options[@]}" update
  private_apt "$2" "${options[@]}" install --download-only --no-install-recommends libc6-dev libc-bin "${packages[@]}"
  for package in "$2"/archives/*.deb; do dpkg-deb --extract "$package" "$1"; done
  find "$1" -type l -lname '/*' | while read -r link; do ln -sfn "$1$(readlink "$link")" "$link"; done
}

# build_watched_tbb FOLDER WORK
# ThreadSanitizer cannot see tasks change hands in Debian's binary of oneTBB, and would report each as a race.
# Built from its source with the sanitizer, the library needs no suppression.
build_watched_tbb() {
  local options=(-o Dir::Etc::sourcelist="$2/sources.list" -o Dir::Etc::sourceparts="$2/none")
  debian_sources deb-src >"$2/sources.list"
  private_apt "$2" "${options[@]}" update
  (cd "$2" && private_apt "$2" "${options[@]}" source onetbb)
  CC=clang CXX=clang++ configure "$2"/onetbb-*/ "$2/build" -DCMAKE_BUILD_TYPE=Release -DTBB_SANITIZE=thread \
    -DCMAKE_CXX_FLAGS_RELEASE="-O1 -g1 -DNDEBUG" -DCMAKE_INSTALL_PREFIX="$1" -DTBB_TEST=OFF -DTBB_STRICT=OFF \
    -DTBBMALLOC_BUILD=OFF -DTBB_ENABLE_IPO=OFF -DTBB_DISABLE_HWLOC_AUTOMATIC_SEARCH=ON
  build "$2/build" --target install
}
