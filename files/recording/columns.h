/* Finds the signal among real columns that no heading or option has explained. */
#ifndef GEN2_FILES_RECORDING_COLUMNS_H
#define GEN2_FILES_RECORDING_COLUMNS_H

#include "files/recording/layout.h"

/* Takes the column, or the two, that decode best. */
gen2_status gen2_choose_columns(gen2_recording *recording, gen2_layout *layout, gen2_error *error);
/* Without trials two columns are I and Q, and more are refused. */
gen2_status gen2_keep_columns(const gen2_layout *layout, gen2_error *error);
/* Reads a lone column as I and Q if they take turns in it, as they do in a raw file. */
void gen2_part_column(gen2_recording *recording, gen2_layout *layout);

#endif
