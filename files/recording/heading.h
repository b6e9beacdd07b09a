/* What the words of a column's heading, a variable's name or a setting's label mean. */
#ifndef GEN2_FILES_RECORDING_HEADING_H
#define GEN2_FILES_RECORDING_HEADING_H

#include <gen2/base.h>

typedef enum gen2_role {
    GEN2_ROLE_UNKNOWN,
    GEN2_ROLE_TIME,
    GEN2_ROLE_INDEX,
    GEN2_ROLE_I,
    GEN2_ROLE_Q,
    GEN2_ROLE_MAGNITUDE,
    GEN2_ROLE_POWER,
    GEN2_ROLE_PHASE,
} gen2_role;

/* What the heading does not give is 0. */
typedef struct gen2_heading {
    gen2_role role;
    double time_unit_s, angle_unit_rad;
    bool decibels;
} gen2_heading;

/* Call it for each line of a heading, from the top. */
void gen2_heading_take(gen2_heading *heading, const char *text);

/* The scale of a unit such as "us" or "mV", or 0. */
double gen2_unit_scale(const char *unit);

/* The rate that a setting states, as in "Sample Interval (us)", 0.5, "" or "fs", 2, "MS/s"; or 0.
 */
double gen2_setting_rate(const char *label, double value, const char *unit);
/* Whether the label may as well be that of a data rate, or of a symbol's time. */
bool gen2_setting_is_vague(const char *label);

#endif
