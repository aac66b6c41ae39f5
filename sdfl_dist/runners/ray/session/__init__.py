"""Which Ray a run uses: the caller's, a cluster that it joins, or the embedded one."""
