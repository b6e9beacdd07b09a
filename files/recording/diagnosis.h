/* Works out why a recording decodes badly: a wrong rate, a wrong format, or no Gen2 in it. */
#ifndef GEN2_FILES_RECORDING_DIAGNOSIS_H
#define GEN2_FILES_RECORDING_DIAGNOSIS_H

#include "files/recording/listener.h"

enum {
    GEN2_ADVICE_SIZE = 256
};

/* Whether what was heard leaves no doubt about rate and format. */
bool gen2_overheard_well(const gen2_overheard *heard);

/* Tries the recording's first part at other rates and in other formats. False if none does better
 * than `heard`, which may be empty; else `advice` names the options to give. */
bool gen2_advise(gen2_recording *recording, const gen2_overheard *heard,
                 char advice[GEN2_ADVICE_SIZE]);

/* A sentence on what the recording holds instead of a conversation; NULL if a reply was read. */
const char *gen2_what_was_seen(gen2_recording *recording, const gen2_overheard *heard);

#endif
