/* Measures what one request costs the tag. A real tag would leave it out. */
#ifndef GEN2_FIRMWARE_METER_H
#define GEN2_FIRMWARE_METER_H

#include <gen2/base.h>

typedef enum meter_activity {
    METER_WAITING, /* for the host, the noise source or the flash */
    METER_CORE,
    METER_SUITE,
    METER_ACTIVITIES,
} meter_activity;

typedef struct meter_reading {
    uint32_t ticks[METER_ACTIVITIES];
    uint32_t random_bits, saves, changed_bytes;
    uint32_t stack_bytes; /* the most since the start */
} meter_reading;

/* Ticks count towards this activity from now on. Returns the one before. */
meter_activity meter_switch(meter_activity activity);
void meter_count_random(unsigned bits);
void meter_count_save(const void *before, const void *after, size_t size);
/* Starts the next reading too. */
meter_reading meter_take(void);

#endif
