#include "phy/sniff/command_reader.h"

#include "phy/timing.h"
#include "util/error.h"

#include <math.h>

/* From half the shortest pulse to two thirds of the longest. */
static const double SMOOTHINGS_S[] = {1e-6, 2e-6, 4e-6, 8e-6};
/* Half way, then for overshoot and for DC. The last is for a narrow filter, in which a data-0
 * hardly rises; smoothing would not help it. */
static const float THRESHOLDS[] = {0.5F, 0.33F, 0.67F, 0.18F};
#define SMOOTHED_THRESHOLDS 3

#define SAME_RTCAL 0.1 /* a reader keeps its RTcal through a round; noise moves it this much */
#define FADE 2.5F      /* the most that a carrier falls from one command to the next */
#define REAL_DELIMITER_ERROR 0.3 /* real readers miss 12.5 us by up to 20 % */

enum {
    ACK_BITS = 18,
    QUERY_BITS = 22,
    CRC16_COMMAND_BITS = 40,
};

/* Noise and strong tags can imitate a short frame, so the less that its bits prove, the cleaner its
 * shape must be. For scale: symbols that fall anywhere between data-0 and data-1 have a jitter of
 * 0.3 Tari, and the envelope of noise has a ripple of 0.52. */
typedef struct shape_limits {
    float jitter, ripple, depth;
} shape_limits;

/* A CRC-16, or a valid command with the timing of the last: only random timing is refused. */
static const shape_limits PROVEN = {0.3F, INFINITY, -INFINITY};
/* A Query's code and CRC-5 leave chance 1 in 500: a carrier 6 dB over the noise will do. */
static const shape_limits CHECKED = {0.22F, 0.36F, -INFINITY};
/* Only the length is right: the two kinds of symbol must be 4 deviations apart or more. */
static const shape_limits FITTING = {0.12F, 0.3F, -INFINITY};
/* Only the timing is the reader's: no bit may be in doubt, even with data-1 at 1.5 Tari. */
static const shape_limits FAMILIAR = {0.08F, 0.16F, 0.45F};
/* Nothing but the shape, which must be what a carrier 20 dB over the noise gives. */
static const shape_limits UNPROVEN = {0.06F, 0.08F, 0.6F};

bool gen2_known_level(const gen2_known_reader *known, float high)
{
    return high > known->high / FADE;
}

static const shape_limits *limits_for(const gen2_pie_frame *frame, gen2_command_grade grade,
                                      const gen2_known_reader *known)
{
    const gen2_pie_command *command = &frame->command;
    const bool valid = grade == GEN2_GRADE_VALID;
    const bool familiar = fabs(command->rtcal_s - known->rtcal_s) < SAME_RTCAL * command->rtcal_s &&
                          gen2_known_level(known, frame->high);
    if (valid && (familiar || command->bits.length >= CRC16_COMMAND_BITS))
        return &PROVEN;
    if (valid && command->bits.length >= QUERY_BITS)
        return &CHECKED;
    if (grade != GEN2_GRADE_UNKNOWN && command->bits.length >= ACK_BITS)
        return &FITTING;
    return familiar ? &FAMILIAR : &UNPROVEN;
}

static bool is_credible(const gen2_pie_frame *frame, gen2_command_grade grade,
                        const gen2_known_reader *known)
{
    const shape_limits *limits = limits_for(frame, grade, known);
    return frame->jitter < limits->jitter && frame->ripple < limits->ripple &&
           frame->command.depth > limits->depth &&
           (limits != &UNPROVEN ||
            fabs(frame->command.delimiter_s / GEN2_DELIMITER_S - 1) < REAL_DELIMITER_ERROR);
}

/* When the next command follows too soon, its data-0 passes for one more bit, and so does its
 * delimiter unless that has merged with the last pulse. That may instead make the last symbol too
 * long. A little later, the next command only spoils the level after this one. */
static gen2_command_grade part_from_next(const gen2_envelope *envelope, gen2_dip dip,
                                         gen2_slicing slicing, gen2_command_grader *grade,
                                         gen2_pie_frame *frame)
{
    static const int CORRECTIONS[] = {-1, -2, 1, 0};
    for (size_t i = 0; i < GEN2_COUNT(CORRECTIONS); i++) {
        gen2_pie_frame parted;
        slicing.bits = (size_t)((ptrdiff_t)frame->command.bits.length + CORRECTIONS[i]);
        if (gen2_pie_slice(envelope, dip, slicing, &parted) == GEN2_SLICE_FRAME &&
            grade(&parted.command.bits) == GEN2_GRADE_VALID) {
            *frame = parted;
            return GEN2_GRADE_VALID;
        }
    }
    return grade(&frame->command.bits);
}

static void note_rejection(gen2_pie_frame *frame, gen2_rejection rejection)
{
    frame->rejection = rejection > frame->rejection ? rejection : frame->rejection;
}

gen2_slice_result gen2_command_read(const gen2_envelope *envelope, gen2_dip dip, bool can_wait,
                                    gen2_command_grader *grade, gen2_known_reader *known,
                                    gen2_pie_frame *frame)
{
    const unsigned smoothings = GEN2_COUNT(SMOOTHINGS_S);
    int best_grade = -1;
    frame->rejection = GEN2_REJECT_NO_FRAME_SYNC;
    for (unsigned attempt = 0; attempt < smoothings * GEN2_COUNT(THRESHOLDS); attempt++) {
        const unsigned smoothing = (known->smoothing + attempt) % smoothings;
        if (smoothing && attempt >= smoothings * SMOOTHED_THRESHOLDS)
            continue;
        const gen2_slicing slicing = {gen2_envelope_values_in(envelope, SMOOTHINGS_S[smoothing]),
                                      .threshold = THRESHOLDS[attempt / smoothings]};
        gen2_pie_frame trial;
        const gen2_slice_result result = gen2_pie_slice(envelope, dip, slicing, &trial);
        if (result == GEN2_SLICE_UNFINISHED && can_wait)
            return result;
        if (!trial.command.bits.length) {
            note_rejection(frame, trial.rejection);
            continue;
        }
        gen2_command_grade graded = grade(&trial.command.bits);
        if (result == GEN2_SLICE_FRAME &&
            (graded != GEN2_GRADE_VALID || !is_credible(&trial, graded, known)))
            graded = part_from_next(envelope, dip, slicing, grade, &trial);
        if (result == GEN2_SLICE_UNFINISHED && graded == GEN2_GRADE_UNKNOWN) {
            note_rejection(frame, GEN2_REJECT_CUT_COMMAND);
        } else if (!is_credible(&trial, graded, known)) {
            note_rejection(frame, GEN2_REJECT_RAGGED_COMMAND);
        } else if ((int)graded > best_grade) {
            *frame = trial;
            best_grade = (int)graded;
        }
        if (best_grade == GEN2_GRADE_VALID) {
            *known = (gen2_known_reader){smoothing, trial.command.rtcal_s, trial.high};
            break;
        }
    }
    return best_grade < 0 ? GEN2_SLICE_NOTHING : GEN2_SLICE_FRAME;
}
