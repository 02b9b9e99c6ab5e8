# Sourced by the other scripts, with $root set to the checkout.
# A stamp file records what an environment was made from, so a repeated run installs nothing.

# Usage: once STAMP SOURCE COMMAND...  Runs the command unless SOURCE is as it was the last time.
once() {
    local stamp=$1 state
    state="$root $(cksum < "$2")"
    shift 2
    if [ "$(cat "$stamp" 2> /dev/null)" != "$state" ]; then
        (cd "$root" && "$@") >&2
        echo "$state" > "$stamp"
    fi
}

conda_tool() {
    type -P micromamba || type -P mamba || type -P conda
}

set_up_conda() {
    # The environment's own R, whatever else is installed; rpy2 then needs no compiler.
    unset R_HOME
    export RPY2_CFFI_MODE=ABI PATH="$root/.conda/bin:$PATH"
    once "$root/.conda/.made" "$root/environment.yml" create_conda
    once "$root/.conda/.installed" "$root/pyproject.toml" \
        .conda/bin/python -m pip install --quiet --editable ".[r,test,dask]"
}

create_conda() {
    echo "Installing Python and R from conda-forge into .conda (about 3 GB, a few minutes)"
    rm -rf .conda
    CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true \
        "$(conda_tool)" env create --quiet --prefix "$root/.conda" --file environment.yml
}

# Usage: set_up_venv [EXTRAS]
set_up_venv() {
    once "$root/.venv/.installed${1:+-$1}" "$root/pyproject.toml" install_in_venv "${1:+[$1]}"
}

install_in_venv() {
    echo "Installing gsbridge into .venv"
    if [ ! -x .venv/bin/pip ]; then
        "${PYTHON:-python3}" -c 'import sys
if sys.version_info < (3, 11):
    sys.exit("gsbridge needs Python 3.11 or later; set PYTHON to the path of one")'
        "${PYTHON:-python3}" -m venv .venv
    fi
    .venv/bin/python -m pip install --quiet --disable-pip-version-check --editable ".$1"
}
