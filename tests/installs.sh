#!/usr/bin/env bash
# Installs Roadtide in each of the ways named (wheel, sdist, git), and uses it away from the checkout.
set -euo pipefail
top=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH
cd "$scratch"

printf '%s\n' from,to,seconds 1,2,60 2,3,30 1,3,120 >roads.csv
printf '%s\n' from,to,ts,seconds 2,3,2026-01-05T08:00:00Z,300 >day.csv
printf '%s\n' from,to 1,3 >pairs.csv

for way in "$@"; do
  case $way in
    wheel) source=$(echo "$top"/dist/*.whl) ;;
    sdist) source=$(echo "$top"/dist/*.tar.gz) ;;
    git) source=git+file://$top ;;
    *) echo "There is no way '$way': use wheel, sdist or git." >&2 && exit 2 ;;
  esac
  "${PYTHON:-python3}" -m venv "$way"
  "$way/bin/pip" install --quiet --disable-pip-version-check --no-compile "$source"

  package=$(echo "$way"/lib/python*/site-packages/roadtide)
  diff -r "$top/schemas" "$package/schemas"
  diff -r -x __pycache__ -x '*.so' -x schemas "$top/pipeline/roadtide" "$package"

  "$way/bin/roadtide" demo --duration 10s | tail -n 1
  "$way/bin/roadtide" build roads.csv -o city.rti >/dev/null
  "$way/bin/roadtide" replay city.rti day.csv --watch pairs.csv -o times.csv --verify --report day.html >/dev/null
  grep -q ',1,3,120000' times.csv
  rm -r "$way" city.rti times.csv day.html
  echo "Installed from the $way: the demo and a replay succeed."
done
