"""The workloads as an analyst would program them without fishwheel. Each mirrors its file under workloads/."""

THREADS = 2
