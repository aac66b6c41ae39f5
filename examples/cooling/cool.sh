#!/bin/sh
# A cup of coffee in a draughty room. Usage: cool.sh RATE ROOM SEED
awk -v rate="$1" -v room="$2" -v seed="$3" 'BEGIN {
    srand(seed)
    degrees = 90
    print "minute,degrees"
    for (minute = 1; minute <= 60; minute++) {
        degrees -= rate * (0.5 + rand()) * (degrees - room)
        printf "%d,%.4f\n", minute, degrees
    }
}'
