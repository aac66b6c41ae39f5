#!/bin/sh
# simulate.sh SEED: prints the mean delay of a vehicle, in seconds.
set -eu

# Without validation, SUMO's programs fetch no XML schemas.
netconvert --xml-validation never --output-file corridor.net.xml \
    --node-files junctions.nod.xml --edge-files roads.edg.xml --connection-files turns.con.xml

# With no end time and no teleporting out of jams, every vehicle drives its whole route.
sumo --xml-validation never --xml-validation.net never --xml-validation.routes never \
    --net-file corridor.net.xml --route-files demand.rou.xml --additional-files signals.add.xml \
    --seed "$1" --time-to-teleport -1 --no-step-log --duration-log.statistics >sumo.log

# Waiting to enter a full road is a delay too.
awk '/TimeLoss:|DepartDelay:/ { delay += $2; found++ }
     END { if (found != 2) exit 1; print "delay =", delay }' sumo.log
