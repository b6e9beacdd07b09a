#include "firmware/meter.h"

#include "firmware/board.h"

static meter_reading reading;
static meter_activity present;
static uint32_t since;

meter_activity meter_switch(meter_activity activity)
{
    meter_activity before = present;
    uint32_t now = board_ticks();
    reading.ticks[before] += now - since;
    since = now;
    present = activity;
    return before;
}

void meter_count_random(unsigned bits)
{
    reading.random_bits += bits;
}

void meter_count_save(const void *before, const void *after, size_t size)
{
    reading.saves++;
    while (size--)
        reading.changed_bytes += ((const uint8_t *)before)[size] != ((const uint8_t *)after)[size];
}

meter_reading meter_take(void)
{
    meter_switch(METER_WAITING);
    meter_reading taken = reading;
    taken.stack_bytes = board_stack_bytes();
    reading = (meter_reading){0};
    return taken;
}
