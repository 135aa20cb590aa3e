# shellcheck shell=bash
# Sourced by the scripts that install what they need.

cache=${FANCL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/fancl}

# need PACKAGE CHECK... installs a Debian package if CHECK fails.
need() {
	local package=$1
	shift
	"$@" >/dev/null 2>&1 && return
	if [[ $(id -u) != 0 ]] || ! command -v apt-get >/dev/null; then
		echo "$0: install $package, or its equivalent on this system, and run this again" >&2
		exit 1
	fi
	apt-get update -qq
	DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$package" >/dev/null
}

# go_tool PACKAGE VERSION installs a Go command once, and prints its path.
go_tool() {
	local folder=$cache/tools/${1##*/}-$2-$(go env GOVERSION)
	[[ -x $folder/${1##*/} ]] || GOBIN=$folder go install "$1@$2" >&2 || return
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
		"$folder/bin/pip" install --quiet --disable-pip-version-check "${@/#/--requirement=}" >&2 || return
		touch "$folder/complete"
	fi
	echo "$folder"
}

has_java_17() { java -XshowSettings:properties -version 2>&1 | grep -E 'java.specification.version = (1[7-9]|[2-9][0-9])'; }
