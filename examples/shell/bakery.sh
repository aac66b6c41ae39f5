#!/bin/sh
# One day of a bakery: bakery.sh LOAVES PRICE SEED
LC_ALL=C awk -v loaves="$1" -v price="$2" -v seed="$3" 'BEGIN {
    srand(seed)
    visitors = 200 + int(200 * rand())
    for (i = 0; i < visitors; i++)
        if (1 + 6 * rand() > price && sold < loaves) sold++
    print "visitors", visitors, "sold", sold + 0
    print "profit =", price * sold - 1.2 * loaves
}'
