#include "apps/llrp/pace.h"

#include <math.h>
#include <time.h>

/* A simulation that falls further behind the clock does not try to catch up. */
#define MOST_LAG_S 0.1
/* A pause between tasks is simulated only for as long as the tags' flags need to lapse. */
#define LONGEST_IDLE_S 6.0

static double read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

double llrp_now_s(void)
{
    static double boot_s; /* first set before any thread starts */
    if (!boot_s)
        boot_s = read_clock(CLOCK_REALTIME) - read_clock(CLOCK_MONOTONIC);
    return boot_s + read_clock(CLOCK_MONOTONIC);
}

double llrp_pace_begin_task(llrp_pace *pace)
{
    pace->origin_s = NAN;
    if (!pace->simulated)
        return 0;
    double now_s = llrp_now_s(), pause_s = now_s - pace->ended_s;
    double idle_s = pace->ended_s && pause_s > MOST_LAG_S ? fmin(pause_s, LONGEST_IDLE_S) : 0;
    pace->idle_end_s = pace->air_s + idle_s;
    pace->origin_s = now_s - pace->idle_end_s;
    return idle_s;
}

void llrp_pace_end_task(llrp_pace *pace)
{
    pace->ended_s = llrp_now_s();
}

double llrp_pace_time_of(llrp_pace *pace, double air_s)
{
    double now_s = llrp_now_s(), early_s = pace->origin_s + air_s - now_s;
    if (!pace->simulated) {
        pace->origin_s = fmin(pace->origin_s, now_s - air_s);
    } else if (early_s > 0) {
        nanosleep(&(struct timespec){(time_t)early_s, (long)(fmod(early_s, 1) * 1e9)}, NULL);
    } else {
        double slip_s = fmax(0, -early_s - MOST_LAG_S);
        pace->origin_s += slip_s;
        pace->lost_s += slip_s;
    }
    return pace->origin_s + air_s;
}

void llrp_pace_reach(llrp_pace *pace, double air_s)
{
    pace->air_s = air_s;
    if (air_s > pace->idle_end_s)
        llrp_pace_time_of(pace, air_s);
}
