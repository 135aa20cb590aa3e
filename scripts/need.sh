# shellcheck shell=bash
# Sourced by the scripts that install what they need.

cache=${FANCL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/fancl}

# Every script builds as a release is built. With one set of flags, no package is compiled twice.
export CGO_ENABLED=0
[[ ${GOFLAGS:-} == *-trimpath* ]] || export GOFLAGS="${GOFLAGS:-$(go env GOFLAGS)} -trimpath"

# need PACKAGE CHECK... installs a Debian package if CHECK fails.
need() {
	local package=$1
	shift
	"$@" >/dev/null 2>&1 && return
	if [[ $(id -u) != 0 ]] || ! command -v apt-get >/dev/null; then
		echo "$0: install $package, or its equivalent on this system, and run this again" >&2
		exit 1
	fi
	# Suites run side by side, and apt fails if it is already running.
	mkdir -p "$cache"
	flock "$cache/apt.lock" apt-get update -qq
	DEBIAN_FRONTEND=noninteractive flock "$cache/apt.lock" apt-get install -y -qq --no-install-recommends "$package" >/dev/null
}

# need_binary FOLDER builds fancl there and names it in FANCL_TEST_BINARY, unless that names one already.
need_binary() {
	[[ -z ${FANCL_TEST_BINARY:-} ]] || return 0
	go build -o "$1/fancl" ./cmd/fancl
	export FANCL_TEST_BINARY=$1/fancl
}

# go_tool PACKAGE VERSION installs a Go command once, and prints its path.
go_tool() {
	local folder=$cache/tools/${1##*/}-$2-$(go env GOVERSION)
	[[ -x $folder/${1##*/} ]] || GOBIN=$folder go install -ldflags='-s -w' "$1@$2" >&2 || return
	echo "$folder/${1##*/}"
}

# python_env NAME REQUIREMENTS... makes a virtual environment once, and prints its folder.
# The folder is named for what it holds, so a new version gets a new one.
python_env() {
	local name=$1
	shift
	local folder=$cache/$name-$(cat "$@" | cksum | cut -d' ' -f1)
	if [[ ! -e $folder/complete ]]; then
		need python3-venv python3 -c 'import ensurepip' >&2
		python3 -m venv --clear "$folder" >&2 || return
		# Few of these packages' modules are ever imported, and compiling them all is slow.
		"$folder/bin/pip" install --quiet --disable-pip-version-check --no-compile "${@/#/--requirement=}" >&2 || return
		touch "$folder/complete"
	fi
	echo "$folder"
}

# ci_python prints the folder of the environment that has the Python linters, pandas and confluent-kafka.
ci_python() { python_env ci .ci/requirements.txt scripts/kafka/requirements.txt; }

# Maven and the tests' other JVMs live for a minute or two, so compiling for speed would cost more than it gains.
export MAVEN_OPTS="-XX:TieredStopAtLevel=1 -XX:+UseSerialGC ${MAVEN_OPTS:-}"

has_java_17() { java -XshowSettings:properties -version 2>&1 | grep -E 'java.specification.version = (1[7-9]|[2-9][0-9])'; }
