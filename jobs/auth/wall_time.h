/* Times of day as the back end's jobs print them: in UTC, as RFC 3339 has it. */
#ifndef GEN2_JOBS_AUTH_WALL_TIME_H
#define GEN2_JOBS_AUTH_WALL_TIME_H

#include <stdint.h>
#include <time.h>

typedef struct gen2_time_text {
    char text[40];
} gen2_time_text;

static inline gen2_time_text gen2_wall_time(int64_t unix_time)
{
    gen2_time_text made = {""};
    struct tm parts;
    if (gmtime_r(&(time_t){unix_time}, &parts))
        strftime(made.text, sizeof made.text, "%Y-%m-%dT%H:%M:%SZ", &parts);
    return made;
}

#endif
