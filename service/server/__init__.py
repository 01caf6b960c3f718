"""Starting the service: its options and config file, its processes, and how a worker is wired."""
