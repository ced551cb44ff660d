#!/usr/bin/env bash
set -e
colebrook-gen generate colebrook_all_regimes -l autodiff --name friction --with loss
python sizing.py
