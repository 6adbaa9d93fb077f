# Shared by the other scripts, which it also puts in the project's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export PATH="$PATH:/usr/sbin"
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")

# Installs Debian packages for the commands that are missing. Each argument is COMMAND or
# COMMAND=PACKAGE.
need() {
    local missing=() as_root=()
    for wanted in "$@"; do
        command -v "${wanted%=*}" >/dev/null || missing+=("${wanted#*=}")
    done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "Install these first, then run this again: ${missing[*]}" >&2
        return 1
    fi
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Installs Python packages into the environment that the first argument names, under target/.
pip_install() {
    local venv=$target/$1
    shift
    need python3
    [[ -x $venv/bin/pip ]] || python3 -m venv "$venv" || {
        need python3-venv && python3 -m venv "$venv"
    }
    "$venv/bin/pip" install --quiet --disable-pip-version-check "$@"
}

# Installs Python packages, and puts their environment first on the PATH.
need_python() {
    pip_install venv "$@"
    PATH="$target/venv/bin:$PATH"
}
