#include "decoder/threads.h"

#include <stdlib.h>

enum { STACK_BYTES = 1 << 20 }; /* musl's default is too small for the kernels' blocks */

typedef struct {
    Work *work;
    void *context;
} Errand;

#if defined(_WIN32)
#include <process.h>
#include <windows.h>

struct Monitor {
    SRWLOCK mutex;
    CONDITION_VARIABLE condition;
};
typedef HANDLE Thread;

Monitor *new_monitor(void) { return calloc(1, sizeof(Monitor)); } /* zeros initialise both */
void free_monitor(Monitor *m) { free(m); }
void lock(Monitor *m) {
    if (m) AcquireSRWLockExclusive(&m->mutex);
}
void unlock(Monitor *m) {
    if (m) ReleaseSRWLockExclusive(&m->mutex);
}
void await_change(Monitor *m) {
    if (m) SleepConditionVariableSRW(&m->condition, &m->mutex, INFINITE, 0);
}
void announce_change(Monitor *m) {
    if (m) WakeAllConditionVariable(&m->condition);
}

static unsigned __stdcall run_errand(void *errand) {
    ((Errand *)errand)->work(((Errand *)errand)->context, false);
    return 0;
}

static bool start_thread(Thread *thread, Errand *errand) {
    *thread = (Thread)_beginthreadex(NULL, STACK_BYTES, run_errand, errand,
                                     STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    return *thread;
}

static void join_thread(Thread thread) {
    WaitForSingleObject(thread, INFINITE);
    CloseHandle(thread);
}
#else
#include <pthread.h>

struct Monitor {
    pthread_mutex_t mutex;
    pthread_cond_t condition;
};
typedef pthread_t Thread;

Monitor *new_monitor(void) {
    Monitor *m = malloc(sizeof *m);
    if (m) *m = (Monitor){PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};
    return m;
}
void free_monitor(Monitor *m) {
    if (m) pthread_cond_destroy(&m->condition), pthread_mutex_destroy(&m->mutex);
    free(m);
}
void lock(Monitor *m) {
    if (m) pthread_mutex_lock(&m->mutex);
}
void unlock(Monitor *m) {
    if (m) pthread_mutex_unlock(&m->mutex);
}
void await_change(Monitor *m) {
    if (m) pthread_cond_wait(&m->condition, &m->mutex);
}
void announce_change(Monitor *m) {
    if (m) pthread_cond_broadcast(&m->condition);
}

static void *run_errand(void *errand) {
    ((Errand *)errand)->work(((Errand *)errand)->context, false);
    return NULL;
}

static bool start_thread(Thread *thread, Errand *errand) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes)) return false;
    bool has_started = !pthread_attr_setstacksize(&attributes, STACK_BYTES) &&
                       !pthread_create(thread, &attributes, run_errand, errand);
    pthread_attr_destroy(&attributes);
    return has_started;
}

static void join_thread(Thread thread) { pthread_join(thread, NULL); }
#endif

void run_on_threads(int count, Work *work, void *context) {
    struct {
        Errand errand;
        Thread threads[];
    } *team = count > 1 ? malloc(sizeof *team + count * sizeof(Thread)) : NULL;
    if (team) team->errand = (Errand){work, context};
    int started = 0;
    while (team && started < count - 1 && start_thread(team->threads + started, &team->errand))
        started++;
    work(context, true);
    while (started) join_thread(team->threads[--started]);
    free(team);
}
