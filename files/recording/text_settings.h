/* Finds the rate among the settings that an instrument writes above its samples. */
#ifndef GEN2_FILES_RECORDING_TEXT_SETTINGS_H
#define GEN2_FILES_RECORDING_TEXT_SETTINGS_H

#include "files/recording/text_row.h"

/* The rate that this line states, or 0. `below` is the next line if that is no sample, or NULL. */
double gen2_text_stated_rate(const char *line, const char *below, const gen2_dialect *dialect);

#endif
