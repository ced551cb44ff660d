#!/usr/bin/env bash
# Then open http://localhost:8000. A browser loads modules only from a server.
set -e
colebrook-gen generate colebrook_all_regimes -l javascript --name friction
python3 -m http.server --bind 127.0.0.1 "${1:-8000}"
