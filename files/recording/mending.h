/* Settles by trial what a file leaves open or has wrong: its raw format, its columns and its zero.
 */
#ifndef GEN2_FILES_RECORDING_MENDING_H
#define GEN2_FILES_RECORDING_MENDING_H

#include "files/recording/layout.h"

/* `layout` is the recording's own, and gets a warning for each choice that is not the usual one. */
gen2_status gen2_mend_reading(gen2_recording *recording, gen2_layout *layout, bool as_stored,
                              gen2_error *error);

#endif
