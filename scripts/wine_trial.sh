#!/usr/bin/env bash
# Installs the wheel into Windows' own Python under Wine, and runs system_trial.py there.
#
#   scripts/wine_trial.sh FOLDER
#
# It needs Wine 8 or later, MinGW's linker, micromamba, ip, and a checkout after `make install`.
# FOLDER grows to 2 GB. A second run in it installs only the wheel again.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$checkout/.venv/bin/python
mkdir -p "${1:?give a folder}"
cd "$1"

if [ ! -e installed ]; then
    CONDA_OVERRIDE_WIN=10 micromamba create --quiet --yes --prefix "$PWD/python" \
        --platform win-64 --channel conda-forge python=3.11
    rm -rf python/lib # It would hide Lib, since Wine ignores case.
    # Hydra needs this release, which has no wheel.
    "$python" -m pip wheel --quiet --no-deps --wheel-dir wheels 'antlr4-python3-runtime==4.9.*'
    install=("$python" -m pip install --quiet --no-compile --platform win_amd64 --python-version 3.11
        --only-binary :all: --find-links wheels --constraint "$checkout/constraints.txt"
        --target python/Lib/site-packages)
    "$python" -c 'import sys, tomllib
needs = tomllib.load(open(sys.argv[1], "rb"))["project"]["dependencies"]
print(*(each for each in needs if not each.startswith("torch")), sep="\n")' \
        "$checkout/pyproject.toml" >requirements.txt
    # pip reads "only on Linux" for this system, so PyTorch's needs and colorama are named here.
    "${install[@]}" --requirement requirements.txt pip colorama sympy networkx jinja2 fsspec setuptools
    "${install[@]}" --no-deps torch
    touch installed
fi
# Libraries written in Rust need this function, which Wine 8 has only under an older name.
printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >random.def
x86_64-w64-mingw32-ld --shared --entry 0 random.def -o python/bcryptprimitives.dll
"$python" -m pip wheel --quiet --no-deps --wheel-dir wheels "$checkout"

export ORT_DISABLE_TELEMETRY=1 WINEPREFIX=$PWD/prefix WINEDEBUG=-all
# These two get round functions that Wine lacks. Windows needs neither.
export KMP_AFFINITY=disabled WINEDLLOVERRIDES="mscoree,mshtml,winedbg.exe=;ucrtbase=n,b"
export PATH=$PATH:/usr/lib/wine
unset DISPLAY
rm -rf trial
# The network namespace has only loopback, so nothing can be sent anywhere.
unshare --map-root-user --net bash -eo pipefail -c '
    ip link set lo up
    trap "wineserver -k || true" EXIT
    wine=$(command -v wine64 || command -v wine)
    [ -d prefix ] || { "$wine" wineboot --init && "$wine" winecfg -v win10; }
    : | "$wine" python/python.exe -m pip install --quiet --no-index --no-deps --force-reinstall \
        --no-warn-script-location --disable-pip-version-check wheels/alphazero*.whl 2>&1 | cat
    : | "$wine" python/python.exe "$1" trial 2>&1 | cat
' bash "$checkout/scripts/system_trial.py"
