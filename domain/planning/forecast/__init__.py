"""When each station can next work, when each pod is free, and when the work will be done. It decides nothing."""
