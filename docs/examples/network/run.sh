#!/usr/bin/env bash
set -e
colebrook-gen generate colebrook_all_regimes -l python --name friction --with gradient,loss
python network.py
