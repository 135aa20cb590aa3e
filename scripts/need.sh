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
