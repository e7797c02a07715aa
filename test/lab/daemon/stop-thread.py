# stop-thread.py TID: holds one thread still, as a debugger would, until its process ends.
import ctypes
import os
import sys

PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_ALL = 0x4206, 0x4207, 0x40000000
thread = int(sys.argv[1])
libc = ctypes.CDLL(None, use_errno=True)
for request in (PTRACE_SEIZE, PTRACE_INTERRUPT):
    if libc.ptrace(request, thread, None, None) != 0:
        sys.exit(os.strerror(ctypes.get_errno()))
os.waitpid(thread, WAIT_ALL)
print("held", flush=True)
while os.WIFSTOPPED(os.waitpid(thread, WAIT_ALL)[1]):
    pass
