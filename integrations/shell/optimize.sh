#!/bin/sh
# Usage: optimize.sh FOLDER [EVALUATIONS]
# Shapes a beam with a plain ask/tell loop. If it is stopped, the same command carries on.
set -eu
export LC_ALL=C
model=$(cd "$(dirname "$0")" && pwd)/beam.awk
mkdir -p "$1"
cd "$1"

if [ ! -e beam.ltppm ]; then
    awk 'BEGIN { print "name,lower,upper"; for (i = 1; i <= 50; i++) print "h" i ",20,100" }' |
        ltppm init beam.ltppm --variables - --minimize mass deflection \
            --max-evaluations "${2:-6000}" --seed 1
fi

# No other job uses this study, so whatever is pending was left by an earlier start.
ltppm pending beam.ltppm | awk -f "$model" | ltppm tell beam.ltppm -

while true; do
    ltppm ask beam.ltppm -n 200 > points.csv || {
        code=$?
        [ "$code" -eq 3 ] && break  # the budget is spent
        exit "$code"
    }
    awk -f "$model" points.csv > results.csv
    ltppm tell beam.ltppm results.csv
done

ltppm front beam.ltppm > front.csv
ltppm status beam.ltppm
