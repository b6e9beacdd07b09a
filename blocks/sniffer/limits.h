/* Which of the standard's limits a frame broke, allowing for the error of measuring it. */
#ifndef GEN2_BLOCKS_SNIFFER_LIMITS_H
#define GEN2_BLOCKS_SNIFFER_LIMITS_H

#include "phy/sniff/pie_slicer.h"
#include "phy/timing.h"

#include <gen2/event.h>

/* The violations in a command's shape. `ratio` matters only to a Query. */
uint32_t gen2_command_violations(const gen2_pie_frame *frame, gen2_divide_ratio ratio,
                                 double rate_hz);

static inline bool gen2_outside(double value, gen2_span limits, double slack)
{
    return value < limits.min - slack || value > limits.max + slack;
}

#endif
