collect_ignore_glob = ["record.py", "v*_*_*"]
