#!/usr/bin/env bash
# Installs what the tests need, then runs the linters and pytest. Arguments go to pytest.
# With --quick first, it installs only light packages, and leaves out the slow tests.
# With --sweep first, it runs tests/sweep/sweep.py instead, which takes the other arguments.
set -euo pipefail
cd "$(dirname "$0")/.."

# A command, and the Debian packages that bring it.
tools="gcc:gcc g++:g++ gfortran:gfortran clang:clang cmake:cmake make:make git:git
octave-cli:octave qemu-aarch64:qemu-user arm-none-eabi-gcc:gcc-arm-none-eabi,libnewlib-dev
aarch64-linux-gnu-gcc:gcc-aarch64-linux-gnu,libc6-dev-arm64-cross chromium:chromium flang-new-19:flang-19
soffice:libreoffice-calc node:nodejs tsc:node-typescript javac:default-jdk-headless mcs:mono-mcs
wine:wine,wine64 x86_64-w64-mingw32-gcc:gcc-mingw-w64-x86-64-win32
x86_64-w64-mingw32-gfortran:gfortran-mingw-w64-x86-64-win32"
missing=""
for tool in $tools; do
    command -v "${tool%%:*}" >/dev/null || missing="$missing $(echo "${tool#*:}" | tr , ' ')"
done
[ -e /usr/include/ceres/jet.h ] || missing="$missing libceres-dev"
extra=dev
if [ "${1:-}" = --quick ] || [ "${1:-}" = --sweep ]; then
    extra=test
    missing=$(for tool in gcc gfortran; do command -v $tool >/dev/null || printf ' %s' $tool; done)
fi
python3 -c "import ensurepip" 2>/dev/null || missing="$missing python3-venv"

install_debian_packages() {
    if [ -z "$missing" ]; then
        return
    elif [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
        apt-get update -qq
        # shellcheck disable=SC2086
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
    else
        echo "Tests that need a missing tool are skipped. To run them all, on Debian:" >&2
        echo "  sudo apt-get install$missing" >&2
    fi
}

# Only pytest needs them, unless Python cannot make a venv without.
install_debian_packages &
installing=$!
trap wait EXIT
[[ $missing != *python3-venv* ]] || wait $installing

[ -x .venv-tests/bin/pip ] || python3 -m venv .venv-tests
export PATH="$PWD/.venv-tests/bin:$PATH"
# Most of it is never imported, and Python compiles the rest when it is.
pip install --quiet --no-compile --disable-pip-version-check --editable ".[$extra]"
unset PYTHONDONTWRITEBYTECODE

if [ "${1:-}" = --sweep ]; then
    wait $installing
    exec python tests/sweep/sweep.py "${@:2}"
fi

ruff check .
ruff format --check .
(mypy && lint-imports --no-cache) &
checking=$!
wait $installing
pytest --numprocesses auto --dist worksteal --quiet "$@"
wait $checking
