#!/usr/bin/env bash
# fpm has no build hooks: commit src/, and let `generate --check` in CI keep it current.
set -e
colebrook-gen generate classic -l fortran -o src
fpm run
