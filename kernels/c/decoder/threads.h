/* Threads that live for one call, on POSIX or Windows. */
#pragma once
#include <stdbool.h>

/* A lock with a condition. One thread alone needs none, so each function accepts NULL. */
typedef struct Monitor Monitor;

Monitor *new_monitor(void);
void free_monitor(Monitor *monitor);
void lock(Monitor *monitor);
void unlock(Monitor *monitor);
/* Both need the lock. */
void await_change(Monitor *monitor);
void announce_change(Monitor *monitor);

/* Runs `work` on the caller's thread and on up to count − 1 more, as many as the system grants. */
typedef void Work(void *context, bool is_caller);
void run_on_threads(int count, Work *work, void *context);
