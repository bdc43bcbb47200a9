"""Wave uncertainty by polynomial chaos. Internal: import from `wecfarm` instead."""
