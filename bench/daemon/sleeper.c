/* usage: sleeper PRIORITY CYCLES MILLISECONDS
 * A thread that only sleeps to deadlines that far apart. Prints how late each wake-up was, in ns.
 * Priority 0 is the ordinary scheduler. */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <time.h>

static const long long MILLISECOND = 1000000, SECOND = 1000000000;

static long long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

int main(int count, char **arguments) {
    if (count != 4) return 2;
    struct sched_param policy = {.sched_priority = atoi(arguments[1])};
    int cycles = atoi(arguments[2]);
    long long period = atoi(arguments[3]) * MILLISECOND;
    long long *late = calloc(cycles, sizeof *late);
    if (!late || prctl(PR_SET_TIMERSLACK, 1) ||
        (policy.sched_priority && sched_setscheduler(0, SCHED_FIFO, &policy))) {
        perror("sleeper");
        return 1;
    }
    long long deadline = now();
    for (int cycle = 0; cycle < cycles; cycle++) {
        while (deadline <= now()) deadline += period;
        struct timespec until = {deadline / SECOND, deadline % SECOND};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
        late[cycle] = now() - deadline;
    }
    for (int cycle = 0; cycle < cycles; cycle++) printf("%lld\n", late[cycle]);
    return 0;
}
