/* Reads a command at a dip of the envelope, slicing it in several ways until the bits are valid. */
#ifndef GEN2_PHY_SNIFF_COMMAND_READER_H
#define GEN2_PHY_SNIFF_COMMAND_READER_H

#include "phy/sniff/pie_slicer.h"

/* How much a frame's bits look like a command. */
typedef enum gen2_command_grade {
    GEN2_GRADE_UNKNOWN,
    GEN2_GRADE_BAD_CRC,
    GEN2_GRADE_VALID,
} gen2_command_grade;

typedef gen2_command_grade gen2_command_grader(const gen2_bits *bits);

/* From the last valid command; all 0 before one. */
typedef struct gen2_known_reader {
    unsigned smoothing;
    double rtcal_s;
    float high;
} gen2_known_reader;

/* Whether a carrier of this level could be the known reader's. */
bool gen2_known_level(const gen2_known_reader *known, float high);

/* With no frame, `frame` holds only the reason. Never unfinished unless it can wait. */
gen2_slice_result gen2_command_read(const gen2_envelope *envelope, gen2_dip dip, bool can_wait,
                                    gen2_command_grader *grade, gen2_known_reader *known,
                                    gen2_pie_frame *frame);

#endif
